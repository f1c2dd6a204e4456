"""Checking the structure of a version 5 MAT-file, whose types and sizes SciPy takes on trust.

With a damaged one, SciPy can crash the process or ask for any amount of memory.
"""

import math
import struct
import zlib
from collections.abc import Iterator

from bci_online.errors import BciError
from bci_online.recordings.size_limit import max_bytes, too_large

HEADER_BYTES = 128

_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_COMPLEX_FLAG = 0x800
_MAX_DEPTH = 32


def check_mat(data: bytes) -> None:
    """Raise a BciError unless the elements fit each other, and unpack to within the size limit."""
    order, room = "<" if data[126:128] == b"IM" else ">", max_bytes()
    for kind, content in _elements(memoryview(data)[HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(content, room + 1)
            room -= len(unpacked)
            if room < 0:
                raise too_large("unpacks to")
            kind, content = next(_elements(memoryview(unpacked), order))
        _require(kind == _MATRIX)
        _check_matrix(content, order, 0)


def _require(sound: object) -> None:
    if not sound:
        raise BciError("bad_recording", "It is cut short or damaged. Copy or save it again.")


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Yield the type and the content of each element in a row of them."""
    at = 0
    while at < len(data):
        _require(at + 8 <= len(data))
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # Up to four bytes are packed into the tag.
            _require(kind >> 16 <= 4 and kind & 0xFFFF in _PLAIN_TYPES)
            yield kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]
            at += 8
        else:
            _require(at + 8 + size <= len(data))
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _check_matrix(data: memoryview, order: str, depth: int) -> None:
    if not data:
        return
    parts = list(_elements(data, order))
    plain = [content for kind, content in parts if kind in _PLAIN_TYPES]
    nested = parts[len(plain) :]
    _require(depth < _MAX_DEPTH and len(plain) >= 3 and len(plain[0]) == 8)
    _require(all(kind == _MATRIX for kind, _ in nested))
    flags = struct.unpack_from(f"{order}I", plain[0])[0]
    kind, imaginary = flags & 0xFF, bool(flags & _COMPLEX_FLAG)
    shape = struct.unpack_from(f"{order}{len(plain[1]) // 4}i", plain[1])
    count = math.prod(shape)
    if kind in (_FUNCTION, _OPAQUE):
        expected = (3 + (kind == _OPAQUE), 1)
    elif kind == _CELL:
        expected = (3, count)
    elif kind in (_STRUCT, _OBJECT):
        name_length = struct.unpack_from(f"{order}i", plain[-2])[0]
        _require(name_length > 0)
        expected = (5 + (kind == _OBJECT), count * (len(plain[-1]) // name_length))
    else:
        _require(_CHAR <= kind < _FUNCTION)
        expected = (4 + 2 * (kind == _SPARSE) + imaginary, 0)
    _require((len(plain), len(nested)) == expected)
    _require(kind in (_SPARSE, _OPAQUE) or (len(shape) > 1 and min(shape) >= 0))
    _require(
        kind in (_SPARSE, _OPAQUE) or math.prod(max(n, 1) for n in shape) <= len(data) or not count
    )
    for _, content in nested:
        _check_matrix(content, order, depth + 1)
