"""A sweep's jobs in order of their score, and what can be told from that order."""
