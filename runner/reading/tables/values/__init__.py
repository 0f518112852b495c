"""The chosen series as deaths and exposure, or rates, by age."""
