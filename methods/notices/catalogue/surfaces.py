"""The codes of surfaces and their projections."""

WARNINGS: dict[str, dict[str, str]] = {}

NOTES: dict[str, dict[str, str]] = {}
