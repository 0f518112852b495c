"""What can be wrong with records, one by one and together, and the reconciliation of their lives."""
