"""Writing the checkpoint file so that it is whole whenever the process dies."""

from __future__ import annotations

import contextlib
import os
import shutil
import time
from collections.abc import Iterator, Sequence
from io import FileIO
from pathlib import Path

from filelock import FileLock, Timeout

from pgzoo import _files
from pgzoo._errors import CheckpointError

_SYNC_SECONDS = 1.0


class Journal:
    """The one writer of a file: wherever it stops, what is in force is whole."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file: FileIO | None = None
        self._synced = time.monotonic()
        self.length = 0
        """Where the next append goes. Whatever lies beyond is dropped then."""
        self.sound = True
        """False once a write has failed or been interrupted, when `length` is in doubt."""
        if not os.path.isdir(path.parent):
            raise CheckpointError(f"cannot write checkpoint {path}: its folder does not exist")
        self._lock = FileLock(f"{path}.lock", thread_local=False)
        try:
            self._lock.acquire(timeout=0)
        except Timeout:
            raise CheckpointError(f"checkpoint {path} is in use by another run") from None
        except OSError as error:
            raise CheckpointError(f"cannot write checkpoint {path}: {error}") from error

    def replace(self, pieces: Sequence[bytes | memoryview], room: int = 0) -> None:
        """Make `pieces` the whole file, with so many bytes of `room` after them."""
        scratch = Path(f"{self._path}.tmp")
        with self._writing():
            try:
                with FileIO(scratch, "w") as file:
                    length = _write(file, pieces) + room
                    file.truncate(length)
                    os.fsync(file.fileno())
                if self._path.exists():
                    shutil.copymode(self._path, scratch)
                self._close_file()
                _files.rename(str(scratch), str(self._path))
                _files.sync_folder(self._path.parent)
                self.length, self._synced = length, time.monotonic()
            finally:
                scratch.unlink(missing_ok=True)

    def append(self, pieces: Sequence[bytes | memoryview]) -> bool:
        """Add `pieces`. They survive the process at once, and the machine within a second or so.

        Returns whether the whole file has now reached the disk.
        """
        with self._writing():
            file = self._opened_at(self.length)
            try:
                self.length += _write(file, pieces)
            except BaseException:
                file.truncate(self.length)
                raise
            if synced := time.monotonic() - self._synced > _SYNC_SECONDS:
                os.fsync(file.fileno())
                self._synced = time.monotonic()
        return synced

    def overwrite(self, offset: int, data: memoryview) -> None:
        """Write into the room that `replace` left, where nothing in force may lie."""
        with self._writing():
            _write(self._opened_at(offset), [data])

    def close(self) -> None:
        """Let go of the file."""
        self.sound = False
        self._close_file()
        if self._lock.is_locked:
            with contextlib.suppress(OSError):
                os.unlink(self._lock.lock_file)
            self._lock.release()

    def _opened_at(self, offset: int) -> FileIO:
        if self._file is None:
            self._file = FileIO(self._path, "r+")
            self._file.truncate(self.length)
        self._file.seek(offset)
        return self._file

    def _close_file(self) -> None:
        if self._file is not None:
            self._file.close()
            self._file = None

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        self.sound = False
        try:
            yield
        except OSError as error:
            raise CheckpointError(
                f"cannot write checkpoint {self._path}: {error}. It holds the run up to the last "
                "write that succeeded"
            ) from error
        self.sound = True


def _write(file: FileIO, pieces: Sequence[bytes | memoryview]) -> int:
    for piece in pieces:
        rest = memoryview(piece)
        while rest:
            rest = rest[file.write(rest) :]
    return sum(map(len, pieces))
