"""The codes of the studies, sweeps and exports."""

WARNINGS: dict[str, dict[str, str]] = {}

NOTES: dict[str, dict[str, str]] = {}
