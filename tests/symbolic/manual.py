"""The tables of the manual's pages."""

from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def table(page, first_heading):
    """The rows below the header, as lists of entries without their backquotes."""
    text = (DOCS / page).read_text("utf-8")
    lines = text[text.index(f"\n| {first_heading} |") :].split("\n\n")[0].strip().splitlines()
    return [[entry.strip().replace("`", "") for entry in x.split("|")[1:-1]] for x in lines[2:]]
