"""The bytes of a file or of standard input: counted, and unpacked where they are compressed."""

import bz2
import gzip
import io
import lzma
import re
import shutil
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from stream_ir.sources.files.report import Report

_HEAD_BYTES = 512
_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}


class _Replayed(io.RawIOBase):
    """A stream whose first bytes can be looked at although it cannot seek, as a pipe cannot."""

    def __init__(self, stream: IO[bytes]) -> None:
        self.head = stream.read(_HEAD_BYTES)
        self.position = 0
        self._stream = stream

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        size = len(buffer)
        data = self.head[self.position : self.position + size] or self._stream.read(size)
        buffer[: len(data)] = data
        self.position += len(data)
        return len(data)


class Source:
    """An open file. `head` and `stream` both start at the first unpacked byte."""

    def __init__(self, file: IO[bytes], cleanup: ExitStack) -> None:
        self._file, self._cleanup = file, cleanup
        self._stored = self._unpacked = _Replayed(file)
        for magic, unpack in _UNPACKERS.items():
            if re.match(magic, self._stored.head):
                packed = io.BufferedReader(self._stored)
                self._unpacked = _Replayed(cleanup.enter_context(unpack(packed)))
        self.head = self._unpacked.head
        self.stream = io.BufferedReader(self._unpacked, 1 << 16)
        self.share_read: float | None = None
        """Set by the readers that jump about in the file, where a position tells nothing."""

    def bytes_read(self, size: int | None) -> int:
        if size is None or self.share_read is None:
            return self._stored.position
        return int(size * min(self.share_read, 1))

    def seekable(self) -> IO[bytes]:
        """For formats whose index is at the end. A pipe is copied to a temporary file."""
        if self._unpacked is self._stored and self._file.seekable():
            self._file.seek(0)
            return self._file
        copy = self._cleanup.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        shutil.copyfileobj(self.stream, copy)
        copy.seek(0)
        return copy


def name_of(path: str | Path) -> str:
    return "standard input" if str(path) == "-" else str(path)


def size_of(path: str | Path, report: Report) -> int | None:
    """None for a pipe. Raises `InputError` if there is no such file."""
    if str(path) == "-":
        return None
    try:
        size = Path(path).stat().st_size
    except OSError as error:
        raise report.error(f"cannot read it: {error.strerror}; check the path") from None
    return size if Path(path).is_file() else None


@contextmanager
def opened(path: str | Path, report: Report) -> Iterator[Source]:
    """Whatever goes wrong with the bytes while it is open becomes an `InputError`."""
    try:
        with ExitStack() as cleanup:
            if str(path) == "-":
                yield Source(sys.stdin.buffer, cleanup)
            else:
                yield Source(cleanup.enter_context(Path(path).open("rb")), cleanup)
    except (EOFError, gzip.BadGzipFile, zlib.error, lzma.LZMAError) as error:
        raise report.error(f"it is damaged or cut short ({error}); copy it again") from None
    except OSError as error:
        raise report.error(f"cannot read it: {error.strerror or error}") from None
