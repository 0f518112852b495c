"""Writes the manual's list of codes from the catalogue: ``python -m tools.codes_page``."""

from pathlib import Path

from methods.notices.catalogue import AREAS

PAGE = Path(__file__).parents[1] / "docs" / "codes.md"

_OPENING = """# Codes of warnings and notes

[Warnings](warnings.md) says where codes are shown, and how to accept one. A code is listed under the area that it
chiefly serves, and other areas may give it too. `uncoded` stands for any warning that has no code.
`python -m tools.codes_page` writes this page from `methods/notices/catalogue/`.
"""


def page() -> str:
    """A table of warnings and one of notes for each area."""
    lines = [_OPENING]
    for name, area in AREAS.items():
        lines.append(f"## {name.capitalize()}\n")
        for heading, kinds in (("Warning", area.WARNINGS), ("Note", area.NOTES)):
            rows = [
                f"| `{code}` | {kind} | {meaning} |"
                for kind, meanings in kinds.items()
                for code, meaning in sorted(meanings.items())
            ]
            if rows:
                lines += [f"| {heading} | Kind | Meaning |", "|---|---|---|", *rows, ""]
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
