"""The codes of graduations by age, their intervals and life tables."""

WARNINGS: dict[str, dict[str, str]] = {}

NOTES: dict[str, dict[str, str]] = {}
