"""Ending a program and all that it started, also once the process that started it has died.

A program leads a session of its own. Launchers such as `timeout` and `mpirun` make further process
groups in it, and a child may open another session, so both the session and the family are searched.

Run as a script, this file is the guardian that `_guardian` starts. It must start in milliseconds,
and so imports nothing but a little of the standard library.
"""

import contextlib
import os
import signal
import sys
import time

GRACE = 0.2
"""Seconds from SIGTERM, which launchers such as mpirun pass on, to SIGKILL."""
_UNKILLABLE = 1.0
"""Seconds after which a process that SIGKILL has not ended, as on a hung disk, is left."""
_POLL = 0.005
"""Seconds between looks at processes that are ending."""
_PROC = "/proc"

STOP_SIGNALS = tuple(
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2")
    if hasattr(signal, name)
)
"""What a terminal or a batch scheduler sends to end a job, or to warn of its end."""


def end(leaders: set[int], patience: float = 0.0) -> None:
    """End the sessions of `leaders` and their offspring, unless they exit in `patience` seconds."""
    sessions = set(leaders)
    groups = _linger(sessions, patience)
    try:
        if groups:
            _send(groups, signal.SIGTERM)
            groups = _linger(sessions, GRACE)
    finally:
        deadline = time.monotonic() + _UNKILLABLE
        while groups and time.monotonic() < deadline:  # A new group may appear at any moment.
            _send(groups, signal.SIGKILL)
            groups = _linger(sessions, _POLL)


def _linger(sessions: set[int], seconds: float) -> set[int]:
    """Wait so long for `sessions` to empty. Returns the process groups that are left."""
    deadline = time.monotonic() + seconds
    while (groups := _groups(sessions)) and time.monotonic() < deadline:
        time.sleep(_POLL)
    return groups


def _send(groups: set[int], number: int) -> None:
    for group in groups:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(group, number)


def _groups(sessions: set[int]) -> set[int]:
    """The live process groups in `sessions`, to which any that their members opened are added."""
    try:
        parents = _parents()
    except OSError:  # Processes cannot be listed here, but a leader's own group is known.
        return set(sessions)
    places = {}
    for pid in parents:
        with contextlib.suppress(OSError):
            places[pid] = os.getsid(pid), os.getpgid(pid)
    while True:
        members = {pid for pid, (session, _) in places.items() if session in sessions}
        opened = {session for pid, (session, _) in places.items() if parents[pid] in members}
        if opened <= sessions:
            return {places[pid][1] for pid in members}
        sessions |= opened


def _parents() -> dict[int, int]:
    """The parent of each live process."""
    if not os.path.exists(f"{_PROC}/self/stat"):  # macOS and the BSDs
        import subprocess

        argv = ["ps", "-A", "-o", "pid=", "-o", "ppid=", "-o", "stat="]
        listing = subprocess.run(argv, capture_output=True)
        if listing.returncode:
            raise OSError("ps failed")
        rows = map(bytes.split, listing.stdout.splitlines())
        return {int(pid): int(parent) for pid, parent, state in rows if not state.startswith(b"Z")}
    parents = {}
    for pid in filter(str.isdecimal, os.listdir(_PROC)):
        with contextlib.suppress(OSError, ValueError), open(f"{_PROC}/{pid}/stat", "rb", 0) as file:
            state, parent, *rest = file.read().rpartition(b")")[2].split()
            # A process whose first thread has exited is shown as a zombie while others still run.
            if state != b"Z" or rest[15] != b"1":  # num_threads, in proc(5)
                parents[int(pid)] = int(parent)
    return parents


def _printing_to(pipe: int) -> set[int]:
    """The leaders whose standard output is the pipe with this inode, where the system tells."""
    found = set()
    for pid in _parents():
        with contextlib.suppress(OSError):
            if os.getsid(pid) == pid and os.readlink(f"{_PROC}/{pid}/fd/1") == f"pipe:[{pipe}]":
                found.add(pid)
    return found


def _guard() -> None:
    """Read which programs run. When the input ends their owner has died, so end them."""
    for number in STOP_SIGNALS:  # A scheduler sends these to every process of the job.
        signal.signal(number, signal.SIG_IGN)
    if os.fork():  # The owner's own code may wait for all its children.
        os._exit(0)
    programs: dict[int, tuple[int, float, bytes]] = {}
    for line in sys.stdin:
        key, *fields = line.rstrip("\n").split(" ")
        if fields:
            programs[int(key)] = int(fields[0]), float(fields[1]), bytes.fromhex(fields[2])
        else:
            programs.pop(int(key), None)
    leaders: dict[float, set[int]] = {}
    for pipe, (pid, patience, _) in programs.items():
        leaders.setdefault(patience, set()).update({pid} if pid else _printing_to(pipe))
    for patience in sorted(leaders):
        end(leaders[patience], patience)
    import shutil

    for _, _, scratch in programs.values():
        if scratch:
            shutil.rmtree(scratch, ignore_errors=True)


if __name__ == "__main__":
    _guard()
