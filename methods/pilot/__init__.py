"""The rough fit behind the weights. It is the same for every method, so weighted scores are comparable."""
