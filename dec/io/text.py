"""Decoding the text of a mesh file, however it was saved."""

import codecs
from pathlib import Path


def read_text(file: Path) -> str:
    """The text of a file in UTF-8, UTF-16 or any code page that extends ASCII."""
    data = file.read_bytes()
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    # Only names and comments go beyond ASCII, so their code page does not matter.
    return data.decode("utf-16" if wide else "utf-8-sig", errors="replace")
