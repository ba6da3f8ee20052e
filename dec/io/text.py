"""Decoding a text file, whichever program saved it."""

import codecs
from pathlib import Path

from dec.errors import FileFormatError
from dec.io.limits import read_bytes

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PLAIN = {"\r\n": "\n", "\r": "\n", "\ufeff": "", "\u200b": "", "\x1a": "", "−": "-"}
_PLAIN |= dict.fromkeys("\xa0\u202f\u2009", " ")
WORD_GROWTH = 30  # the peak bytes for each byte of a text that is split into Python's strings


def read_text(file: Path) -> str:
    """The text of a file, with plain line ends, spaces and minus signs."""
    return decoded(read_bytes(file, WORD_GROWTH))


def plain_bytes(data: bytes) -> bytes:
    """Bytes that may be binary, with any text in an encoding that they mark turned into UTF-8."""
    return decoded(data).encode() if data.startswith((codecs.BOM_UTF8, *_MARKS)) else data


def decoded(data: bytes) -> str:
    """As `read_text`, of the bytes of a file."""
    text = _characters(data)
    if "\0" in text:
        raise FileFormatError("this is binary data, not text")
    for fancy, plain in _PLAIN.items():
        text = text.replace(fancy, plain)
    return text


def _characters(raw: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)
    even, odd = raw[0:4096:2].count(0), raw[1:4096:2].count(0)
    if encoding is None and even + odd > min(len(raw), 4096) / 4:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        return raw.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is not None:
            raise FileFormatError(f"this is not text, or is damaged {encoding}") from error
    # Only numbers and ASCII column names are used, and all code pages agree on those.
    return raw.decode("cp1252", errors="replace")
