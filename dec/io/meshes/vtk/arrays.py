"""The arrays of VTK's XML files: text, base64 or appended bytes, under any of its compressors."""

import base64
import re
import zlib
from xml.etree import ElementTree

import numpy as np

from dec.arrays import Array
from dec.errors import FileFormatError
from dec.io.libraries import require
from dec.io.limits import require_memory
from dec.io.meshes.scanning import Scanner, cut_short

_GROWTH = 10  # an array of single bytes is widened to eight


class _Stream:
    """Bytes from a place onwards. In base64, a header and its data may be padded apart."""

    def __init__(self, data: bytes, place: int, is_base64: bool) -> None:
        self._data, self._place, self._is_base64, self._spare = data, place, is_base64, b""

    def take(self, size: int) -> bytes:
        length = 4 * -(-max(size - len(self._spare), 0) // 3) if self._is_base64 else size
        taken = self._data[self._place : self._place + length]
        self._place += length
        if self._is_base64 and len(taken) == length:
            taken = self._spare + base64.b64decode(taken)
            taken, self._spare = taken[:size], taken[size:]
        if len(taken) != size:
            raise cut_short("an array")
        return taken


class XmlFile:
    """The tree of a file, whose arrays are unpacked only when they are asked for."""

    def __init__(self, data: bytes, suffix: str) -> None:
        if b"<VTKFile" not in data[:4096] or b"<!ENTITY" in data[:4096]:
            raise FileFormatError(f"not a valid {suffix} file, or one cut short: it has no VTKFile")
        if b"</VTKFile>" not in data[-4096:]:
            raise FileFormatError("the file is cut short: it has no </VTKFile>")
        self._data, self._start, self._is_base64 = data, len(data), False
        if appended := re.search(rb"<AppendedData([^>]*)>\s*_", data):
            self._start, self._is_base64 = appended.end(), b"base64" in appended[1]
            data = data[: appended.start()] + b"</VTKFile>"
        self.root = ElementTree.fromstring(data)
        self._order = ">" if self.root.get("byte_order") == "BigEndian" else "<"
        self._header = np.dtype(self._order + _code(self.root.get("header_type", "UInt32")))

    def values(self, array: ElementTree.Element, count: int | None = None) -> Array:
        """The numbers of a DataArray, which must be `count` if that is given."""
        name, code = f"the array {array.get('Name', '')[:40]!r}", _code(array.get("type", ""))
        text = "".join([array.text or "", *(child.tail or "" for child in array)]).encode()
        if (style := array.get("format", "ascii")) == "ascii":
            values = Scanner(text, what=name).rest(code)
        else:
            stream = _Stream(b"".join(text.split()), 0, True)
            if style == "appended":
                place = self._start + int(array.attrib["offset"])
                stream = _Stream(self._data, place, self._is_base64)
            packed = self._unpacked(stream, name) if count != 0 else b""
            values = Scanner(packed, self._order, name).rest(code)
        if count is not None and len(values) != count:
            raise FileFormatError(f"{name} has {len(values):,} numbers, where {count:,} are due")
        return values

    def _unpacked(self, stream: _Stream, name: str) -> bytes:
        def sizes(count: int) -> list[int]:
            return list(np.frombuffer(stream.take(count * width), self._header).tolist())

        width, compressor = self._header.itemsize, self.root.get("compressor")
        if not compressor:
            return stream.take(sizes(1)[0])
        count, block, last = sizes(3)
        total = (count - 1) * block + (last or block) if count else 0
        require_memory(_GROWTH * total, f"the {total:,} unpacked bytes of {name}")
        lengths = sizes(count)
        packed, parts, place = stream.take(sum(lengths)), [], 0
        for index, length in enumerate(lengths):
            size = min(block, total - index * block)
            parts.append(_inflated(packed[place : place + length], size, compressor))
            place += length
            if len(parts[-1]) != size:
                raise FileFormatError(f"{name} does not unpack to the size that it declares")
        return b"".join(parts)


def _code(name: str) -> str:
    if not (match := re.fullmatch(r"(Int|UInt|Float)(8|16|32|64)", name)):
        raise FileFormatError(f"an array of type {name[:20]!r} holds no numbers")
    return f"{name[0].lower()}{int(match[2]) // 8}"


def _inflated(block: bytes, size: int, compressor: str) -> bytes:
    """A block, of which little more is unpacked than the `size` that it should have."""
    if compressor == "vtkZLibDataCompressor":
        return zlib.decompressobj().decompress(block, size + 1)
    if compressor == "vtkLZMADataCompressor":
        import lzma  # Python may be built without it

        return lzma.LZMADecompressor().decompress(block, size + 1)
    if compressor == "vtkLZ4DataCompressor":
        return bytes(require("imagecodecs").lz4_decode(block, out=size))
    raise FileFormatError(f"the compressor {compressor[:40]!r} is not known")
