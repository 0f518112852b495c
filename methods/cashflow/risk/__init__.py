"""The distribution of surplus, its risk measures, and where their uncertainty comes from."""
