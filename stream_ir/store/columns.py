"""Columns of numbers and packed ids as bytes. All numbers are little-endian."""

import struct
from typing import Any

import numpy as np
import zstandard
from numpy.typing import NDArray

from stream_ir.engine.data import Block

_BLOCK_HEAD = struct.Struct("<II")


def encode_block(block: Block) -> bytes:
    head = _BLOCK_HEAD.pack(len(block.values), len(block.raters))
    numbers = block.values.astype("<f8").tobytes(), block.timestamps.astype("<i8").tobytes()
    return b"".join([head, *numbers, block.raters, block.objects])


def decode_block(data: bytes) -> Block:
    count, raters_size = _BLOCK_HEAD.unpack_from(data)
    values = np.frombuffer(data, "<f8", count, _BLOCK_HEAD.size)
    timestamps = np.frombuffer(data, "<i8", count, _BLOCK_HEAD.size + 8 * count)
    ids = _BLOCK_HEAD.size + 16 * count
    return Block(data[ids : ids + raters_size], data[ids + raters_size :], values, timestamps)


def compress(data: bytes) -> bytes:
    return zstandard.ZstdCompressor(level=1, write_checksum=True).compress(data)


def decompress(data: bytes) -> bytes:
    return zstandard.decompress(data)


def encode_rows(rows: NDArray[Any]) -> bytes:
    """The first byte of every row, then the second, and so on: like bytes compress together."""
    if not len(rows):
        return compress(b"")
    return compress(np.ascontiguousarray(rows).view(np.uint8).reshape(len(rows), -1).T.tobytes())


def decode_rows(data: bytes, row: np.dtype[Any]) -> NDArray[Any]:
    planes = np.frombuffer(decompress(data), np.uint8).reshape(row.itemsize, -1)
    return np.ascontiguousarray(planes.T).reshape(-1).view(row)
