"""Checking an XDF file's chunks before pyxdf reads them.

pyxdf trusts every length and count, so one damaged byte can make it allocate gigabytes or take
samples for a header. It is given only the chunks whose content fills their length exactly. After
damage, reading goes on at the next such chunk, whether or not the file has boundary chunks.

pyxdf also reads a sample at a time, which is slow. So of a chunk of numbers that all have stamps, it
is given only the last sample, and `SoundChunks.whole_chunk` puts the others back.
"""

import io
import math
import re
import struct
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np
from numpy.typing import NDArray

from bci_online.errors import BciError
from bci_online.recordings.size_limit import is_gzip, max_bytes, too_large, unpacked_pieces

MAGIC = b"XDF:"
FILE_HEADER, STREAM_HEADER, SAMPLES, CLOCK_OFFSET, BOUNDARY, STREAM_FOOTER = range(1, 7)
BOUNDARY_SIGNATURE = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")

_VALUE_BYTES = {"int8": 1, "int16": 2, "int32": 4, "int64": 8, "float32": 4, "double64": 8}
_MAX_XML_BYTES = 16 << 20
_MAX_STREAMS = 256
_MAX_PLACES_NOTED = 1000
_MAX_FALSE_STARTS = 100_000
# A chunk or a text becomes Python objects of about this size, however few bytes it has on disk.
_OBJECT_BYTES = 200
_MIN_SAMPLE_BYTES = 20  # In memory, with its stamp.


class _Header(NamedTuple):
    channels: int
    value_bytes: int  # 0 for text.


class _Chunk(NamedTuple):
    tag: int
    stream: int
    content: int  # Where the content starts in the file, after the tag and the stream's number.
    end: int
    samples: int = 0
    stamped: bool = True  # False if its first sample is timed only by following the one before.
    row_bytes: int = 0  # Of each sample, if all are numbers with a stamp.


@dataclass
class SoundChunks:
    """The readable part of an XDF file, and where the rest was."""

    file: io.BytesIO = field(default_factory=io.BytesIO)  # Itself a valid XDF file.
    cut_short: bool = False
    skipped_bytes: int = 0  # Within the file; a cut end is not counted.
    # For each damaged place, how many samples of each stream came before it.
    damage: list[dict[int, int]] = field(default_factory=list)
    # For each clock offset, its stream and how many chunks of samples came before it.
    clock_offsets: list[tuple[int, int]] = field(default_factory=list)
    # The samples of each chunk of which `file` has only the last, by where it ends in `file`.
    shortened: dict[int, memoryview] = field(default_factory=dict)

    def whole_chunk(
        self, values: NDArray[Any], stamps: NDArray[Any]
    ) -> tuple[NDArray[Any], NDArray[Any]]:
        """Return all the values and stamps of the chunk that pyxdf has just read from `file`."""
        if (held := self.shortened.pop(self.file.tell(), None)) is None:
            return values, stamps
        numbers = values.dtype.newbyteorder("<"), values.shape[1:]
        rows = np.frombuffer(held, [("flag", "u1"), ("stamp", "<f8"), ("values", numbers)])
        return rows["values"], rows["stamp"]


def sound_chunks(path: Path) -> SoundChunks:
    """Read an XDF file, which may be compressed with gzip, and leave out its damaged chunks."""
    whole = True
    if is_gzip(path):
        buffer = io.BytesIO()
        for piece in unpacked_pieces(path):
            whole = buffer.write(piece) > 0
        data = buffer.getvalue()
    else:
        data = path.read_bytes()
    if not data.startswith(MAGIC):
        raise BciError(
            "bad_recording", "It does not begin as an XDF file does. Copy or export it again."
        )
    found = _Scanner(data).scan()
    found.cut_short |= not whole
    return found


class _Scanner:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self._headers: dict[int, _Header] = {}
        self._lost_header: tuple[_Header, bytes] | None = None
        self._false_starts = 0
        self._objects_left = max(max_bytes() // _OBJECT_BYTES, 100_000)
        self._samples_left = max_bytes() // _MIN_SAMPLE_BYTES
        # A sound file needs fewer steps than it has bytes. The rest are for searching after damage.
        self._steps_left = 2 * len(data)

    def scan(self) -> SoundChunks:
        data, found, position = self._data, SoundChunks(), len(MAGIC)
        found.file.write(MAGIC)
        counts: Counter[int] = Counter()
        untimed: set[int] = set()
        sample_chunks = 0
        while position < len(data):
            chunk = self._chunk_at(position)
            if chunk is None:
                following = self._next_chunk(position + 1)
                if following is None:
                    found.cut_short = True
                    break
                self._note_lost_header(position, following)
                if len(found.damage) < _MAX_PLACES_NOTED:
                    found.damage.append(dict(counts))
                found.skipped_bytes += following - position
                position, untimed = following, set(self._headers)
                continue
            start, position = position, chunk.end
            if chunk.tag in (FILE_HEADER, BOUNDARY):
                continue
            self._objects_left -= 1
            if self._objects_left < 0:
                raise too_large("holds, in a great many small chunks,")
            if chunk.tag == STREAM_HEADER:
                self._add_stream(chunk.stream, data[chunk.content : chunk.end])
            elif chunk.stream not in self._headers and self._lost_header:
                xml, self._lost_header = self._lost_header[1], None
                self._add_stream(chunk.stream, xml)
                found.file.write(struct.pack("<BIHI", 4, len(xml) + 6, STREAM_HEADER, chunk.stream))
                found.file.write(xml)
            if chunk.tag == CLOCK_OFFSET:
                found.clock_offsets.append((chunk.stream, sample_chunks))
            elif chunk.tag == SAMPLES:
                if chunk.stream in untimed and not chunk.stamped:
                    # Counting on from before the damage would put these samples too early.
                    found.skipped_bytes += chunk.end - start
                    continue
                untimed.discard(chunk.stream)
                counts[chunk.stream] += chunk.samples
                self._samples_left -= chunk.samples
                sample_chunks += 1
                if not (header := self._headers[chunk.stream]).value_bytes:
                    self._objects_left -= chunk.samples * header.channels
            if chunk.row_bytes and chunk.samples > 1:
                self._write_last_sample(chunk, found)
            else:
                found.file.write(memoryview(data)[start : chunk.end])
        if self._objects_left < 0:
            raise too_large("holds, in a great many texts,")
        found.file.seek(0)
        return found

    def _write_last_sample(self, chunk: _Chunk, found: SoundChunks) -> None:
        """Write a chunk of that sample alone, from whose stamp pyxdf may have to count on."""
        rows = memoryview(self._data)[chunk.end - chunk.samples * chunk.row_bytes : chunk.end]
        found.file.write(
            struct.pack("<BIHIBB", 4, chunk.row_bytes + 8, SAMPLES, chunk.stream, 1, 1)
        )
        found.file.write(rows[-chunk.row_bytes :])
        found.shortened[found.file.tell()] = rows

    def _add_stream(self, stream: int, xml: bytes) -> None:
        header = _parse_header(xml)
        assert header is not None
        self._headers[stream] = header
        if len(self._headers) > _MAX_STREAMS:
            raise BciError(
                "bad_recording", f"It holds over {_MAX_STREAMS} streams. Record fewer at a time."
            )

    def _note_lost_header(self, start: int, end: int) -> None:
        """Keep a stream header from damaged bytes, for the next stream id that has no header."""
        skipped = self._data[start : min(end, start + _MAX_XML_BYTES)]
        xml = skipped[skipped.find(b"<info>") : skipped.rfind(b"</info>") + len(b"</info>")]
        if header := _parse_header(xml):
            self._lost_header = header, xml

    def _next_chunk(self, position: int) -> int | None:
        """Find the next sound chunk by its tag, which follows a length of 1, 4 or 8 bytes."""
        streams = [re.escape(struct.pack("<I", stream)) for stream in self._headers]
        # A tag is followed by a known stream, by the boundary's signature, or by a stream's XML.
        following = b"|".join([*streams, re.escape(BOUNDARY_SIGNATURE), b"....<"])
        tags = re.compile(b"[\x02-\x06]\x00(?=%b)" % following, re.DOTALL)
        for tag in tags.finditer(self._data, position):
            self._false_starts += 1
            for width in (8, 4, 1):
                start = tag.start() - width - 1
                if start >= position and self._data[start] == width and self._chunk_at(start):
                    return start
            if self._false_starts > _MAX_FALSE_STARTS:
                break
        return None

    def _chunk_at(self, position: int) -> _Chunk | None:
        """Return the chunk that starts here, or None unless it is whole and sound."""
        data = self._data
        length, body = self._count_at(position)
        end = body + length
        if length < 6 or end > len(data):
            return None
        tag, stream = struct.unpack_from("<HI", data, body)
        chunk = _Chunk(tag, stream, body + 6, end)
        if tag == BOUNDARY:
            return chunk if length == 2 + len(BOUNDARY_SIGNATURE) else None
        if tag in (FILE_HEADER, STREAM_HEADER, STREAM_FOOTER):
            self._steps_left -= length // 2
            sound = length <= _MAX_XML_BYTES and self._steps_left > 0 and self._is_sound_xml(chunk)
            return chunk if sound else None
        header = self._headers.get(stream) or (self._lost_header and self._lost_header[0])
        if header and tag == CLOCK_OFFSET and length == 22:
            reading = struct.unpack_from("<dd", data, chunk.content)
            return chunk if all(abs(value) < 1e15 for value in reading) else None
        return self._with_samples(chunk, header) if header and tag == SAMPLES else None

    def _is_sound_xml(self, chunk: _Chunk) -> bool:
        xml = self._data[chunk.content - 4 * (chunk.tag == FILE_HEADER) : chunk.end]
        if chunk.tag == STREAM_HEADER:
            return chunk.stream not in self._headers and _parse_header(xml) is not None
        root = _parse_xml(xml)
        if root is None or chunk.tag == FILE_HEADER:
            return root is not None
        count = root.findtext("sample_count", "0").strip()
        return chunk.stream in self._headers and re.fullmatch("[0-9]{1,18}", count) is not None

    def _with_samples(self, chunk: _Chunk, header: _Header) -> _Chunk | None:
        """Return the chunk with its count of samples, or None unless they fill it exactly.

        Each sample is a flag, a stamp of 8 bytes unless the flag is 0, and its values.
        """
        data, end = self._data, chunk.end
        count, position = self._count_at(chunk.content)
        row = header.channels * header.value_bytes
        if count < 0 or count * (1 + row) > end - position:
            return None
        if count > self._samples_left:
            raise too_large("holds, in a great many small samples,")
        chunk = chunk._replace(samples=count, stamped=count > 0 and data[position] != 0)
        if header.value_bytes and count * (9 + row) == end - position:
            self._steps_left -= count // 8
            if self._steps_left < 0 or 0 in data[position : end : 9 + row]:
                return None
            return chunk._replace(row_bytes=9 + row)
        for _ in range(count):
            self._steps_left -= 1
            if position >= end or self._steps_left < 0:
                return None
            position += row + (9 if data[position] else 1)
            for _ in range(0 if header.value_bytes else header.channels):
                length, position = self._count_at(position)
                position += length
                if length < 0 or position > end:
                    return None
        return chunk if position == end else None

    def _count_at(self, position: int) -> tuple[int, int]:
        """Return the variable-length integer here, or -1, and the position after it."""
        width = self._data[position] if position < len(self._data) else 0
        after = position + 1 + width
        if width not in (1, 4, 8):
            return -1, after
        return int.from_bytes(self._data[position + 1 : after], "little"), after


def _parse_xml(xml: bytes | str) -> Element | None:
    try:
        root = fromstring(xml)
    except (ParseError, ValueError, LookupError):
        return None
    return root if root.tag == "info" else None


def _parse_header(xml: bytes) -> _Header | None:
    root = _parse_xml(xml.decode(errors="replace"))
    if root is None or root.find("name") is None:
        return None
    try:
        channels = int(root.findtext("channel_count", ""))
        rate = float(root.findtext("nominal_srate", ""))
    except ValueError:
        return None
    value_bytes = (_VALUE_BYTES | {"string": 0}).get(root.findtext("channel_format", ""))
    if value_bytes is None or not 0 <= channels < 1 << 24 or not math.isfinite(rate):
        return None
    return _Header(channels, value_bytes)
