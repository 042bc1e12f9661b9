"""Walking an MCAP file's records as far as they are intact.

The mcap library's readers give up on a damaged file, and take several times as long a message.
"""

import struct
import zlib
from collections.abc import Iterator
from typing import IO

import zstandard

MAGIC = b"\x89MCAP0\r\n"
CHANNEL, MESSAGE, CHUNK, METADATA, DATA_END = 0x04, 0x05, 0x06, 0x0C, 0x0F
_LARGEST_RECORD = 256_000_000
RECORD = struct.Struct("<BQ")
_CHUNK = struct.Struct("<QQQII")  # first and last time, size, checksum, length of the codec's name
MESSAGE_HEAD = 22  # channel, sequence and two times


class Damaged(Exception):
    """A record is not what it claims to be."""


def records(file: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    """From after the magic, each record's opcode and content. It ends where the file is cut."""
    while len(head := file.read(RECORD.size)) == RECORD.size:
        opcode, length = RECORD.unpack(head)
        if not opcode or length > _LARGEST_RECORD or len(content := file.read(length)) < length:
            return
        yield opcode, content


class Chunks:
    """Opens one file's chunks, which are many and small, with one decompressor."""

    def __init__(self) -> None:
        self._zstd = zstandard.ZstdDecompressor()

    def content(self, chunk: bytes) -> bytes:
        try:
            _, _, size, checksum, length = _CHUNK.unpack_from(chunk)
            codec, data = chunk[_CHUNK.size :][:length], chunk[_CHUNK.size + length + 8 :]
            if codec == b"zstd":
                data = self._zstd.stream_reader(data).read(min(size, _LARGEST_RECORD))
        except (struct.error, zstandard.ZstdError) as error:
            raise Damaged from error
        if len(data) != size or checksum not in (0, zlib.crc32(data)):
            raise Damaged
        return data


def sort_records(data: bytes, topics: dict[int, str], messages: dict[int, list[bytes]]) -> None:
    """Add each channel's topic, and each message's payload under its channel."""
    at, head = 0, struct.Struct("<BQH").unpack_from
    try:
        while at < len(data):
            opcode, length, channel = head(data, at)
            at += RECORD.size
            if opcode == MESSAGE:
                messages[channel].append(data[at + MESSAGE_HEAD : at + length])
            elif opcode == CHANNEL:
                topics[channel] = _text(data, at + 4)[0]
            at += length
    except struct.error as error:
        raise Damaged from error


def alone(opcode: int, content: bytes) -> bytes:
    """A record outside any chunk, as `sort_records` takes it."""
    return RECORD.pack(opcode, len(content)) + content


def _text(data: bytes, at: int) -> tuple[str, int]:
    end = at + 4 + struct.unpack_from("<I", data, at)[0]
    return data[at + 4 : end].decode(errors="replace"), end


def metadata(content: bytes) -> tuple[str, dict[str, str]]:
    try:
        name, at = _text(content, 0)
        entries, at = {}, at + 4
        while at < len(content):
            key, at = _text(content, at)
            entries[key], at = _text(content, at)
    except struct.error as error:
        raise Damaged from error
    return name, entries
