"""Saving a file so that, whatever happens, it is either the old one or the whole new one."""

from __future__ import annotations

import errno
import io
import os
import re
import stat
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

_WINDOWS = os.name == "nt"
_WAITS = (0.01, 0.03, 0.1, 0.3, 0.5, 1.0, 1.0, 2.0)
"""Seconds between tries on Windows, where a reader or a virus scanner blocks a rename."""
_STEM = 40
"""Characters of the target's name in the scratch file's, which must fit in 255 bytes."""
_MAX_LINKS = 40
"""As Linux follows."""
_DESCRIPTORS = re.compile(r"/dev/fd|/proc/\d+(/task/\d+)?/fd")
_CANNOT_SYNC = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS, errno.EBADF, errno.EACCES, errno.EPERM)
"""Some network file systems sync no folder, and a folder may be writable but not readable."""


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path`, synced, if the block ends without an error.

    A symbolic link stays, and its target is replaced. The old file's mode is kept, and its owner
    where that is allowed. Other hard links keep the old content. A stream, such as a pipe or
    /dev/stdout, is written to as it is. A failure is an `OSError`, and leaves no scratch file.
    """
    if is_stream(path):
        with _open_stream(path) as stream:
            yield stream
        return
    target = os.path.realpath(path)
    folder, name = os.path.split(target)
    try:
        old = os.stat(target)
    except FileNotFoundError:
        old = None
    if old and not os.access(target, os.W_OK):  # A rename would not ask.
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), target)
    scratch = os.path.join(folder, f".{name[:_STEM]}.{os.urandom(4).hex()}.tmp")
    mode = 0o600 if old else 0o666  # Until it has the old file's, nobody else may open it.
    try:
        with open(scratch, "xb", opener=lambda new, flags: os.open(new, flags, mode)) as file:
            if old:
                _inherit(scratch, old)
            yield file
            file.flush()
            os.fsync(file.fileno())
        rename(scratch, target)
    except BaseException:
        with suppress(OSError):
            os.unlink(scratch)
        raise
    sync_folder(folder)


def overwrite(path: str | os.PathLike[str], content: bytes) -> None:
    """Write over a file that cannot be replaced, such as one mounted alone into a container.

    This is not atomic. But the file grows first, so that a full disk leaves it as it was.
    """
    with open(path, "r+b", buffering=0) as file:
        length = file.seek(0, os.SEEK_END)
        try:
            _write_all(file, content[length:])
        except BaseException:
            file.truncate(length)
            raise
        file.seek(0)
        _write_all(file, content)
        file.truncate()
        os.fsync(file.fileno())


def sync_folder(path: str | os.PathLike[str]) -> None:
    """Make the names in the folder `path` survive a loss of power, where the system can."""
    if _WINDOWS:  # It cannot open a folder.
        return
    try:
        descriptor = os.open(path, os.O_RDONLY | os.O_DIRECTORY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:
            raise


def is_stream(path: str | os.PathLike[str]) -> bool:
    """Whether `path` is a device, a pipe or an open descriptor, which cannot be replaced."""
    if _descriptor(path) is not None:
        return True
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))


def _descriptor(path: str | os.PathLike[str]) -> int | None:
    """The number in a path that leads to /dev/fd. The shell may have a regular file open there."""
    place = os.fspath(path)
    for _ in range(_MAX_LINKS):
        folder, name = os.path.split(place)
        folder = os.path.realpath(folder)
        if _DESCRIPTORS.fullmatch(folder) and name.isdecimal():
            return int(name) if folder == os.path.realpath("/dev/fd") else None
        if not os.path.islink(place):
            break
        place = os.path.join(folder, os.readlink(place))
    return None


def _open_stream(path: str | os.PathLike[str]) -> BinaryIO:
    descriptor = _descriptor(path)
    if descriptor is None:
        return open(path, "wb")
    return open(descriptor, "wb", closefd=False)  # Opening it anew would empty `>> log`.


def _write_all(file: io.FileIO, content: bytes) -> None:
    rest = memoryview(content)
    while rest:
        rest = rest[file.write(rest) :]


def _inherit(scratch: str, old: os.stat_result) -> None:
    if not _WINDOWS:
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):
                os.chown(scratch, owner, group)
    with suppress(OSError):  # FAT and some network file systems have no modes.
        os.chmod(scratch, stat.S_IMODE(old.st_mode))


def rename(scratch: str, target: str) -> None:
    """`os.replace`, which on Windows waits for a reader to let go of the target."""
    for wait in _WAITS if _WINDOWS else ():
        try:
            os.replace(scratch, target)
            return
        except PermissionError:
            time.sleep(wait)
    os.replace(scratch, target)
