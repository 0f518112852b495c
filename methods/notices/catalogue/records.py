"""The codes of the reading of records, and actual against expected."""

WARNINGS: dict[str, dict[str, str]] = {}

NOTES: dict[str, dict[str, str]] = {}
