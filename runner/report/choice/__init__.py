"""What is said of a choice among graduations: of their curves, and of the intervals about the first."""
