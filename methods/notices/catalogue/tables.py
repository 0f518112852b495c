"""The codes of the reading of tables and yields."""

WARNINGS: dict[str, dict[str, str]] = {}

NOTES: dict[str, dict[str, str]] = {}
