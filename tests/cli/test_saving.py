"""Nothing is lost: not to a full disk, a loss of power, a signal or a small memory."""

import errno
import os
import signal
import stat
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import psutil
import pytest
from process_support import eventually

from pgzoo import _files
from pgzoo.cli import _output, _signals
from pgzoo.cli._variables.files import read_variables

RUN = [sys.executable, "-m", "pgzoo", "run"]


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("x").write_bytes(b"old")


def save(path, content=b"new"):
    with _files.replacing(path) as file:
        file.write(content)


def failing(number):
    def fail(*_):
        raise OSError(number, os.strerror(number))

    return fail


def test_a_full_disk_leaves_the_start_file_as_it_was():
    Path("x").write_text("1\n2\n")
    full = "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (5, 5)); import pgzoo.__main__"
    line = "run --x0 x --save x --budget 1 numpy:sum"
    argv = [sys.executable, "-Bc", full + "; pgzoo.__main__.main()", *line.split()]
    done = subprocess.run(argv, capture_output=True, text=True)
    assert (done.returncode, Path("x").read_text(), os.listdir()) == (4, "1\n2\n", ["x"])
    assert "cannot write x" in done.stderr
    assert "best point" in done.stdout


def test_an_interrupted_save_leaves_the_old_file():
    def half():
        with _files.replacing("x") as file:
            file.write(b"ne")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        half()
    assert (Path("x").read_bytes(), os.listdir()) == (b"old", ["x"])


def test_the_file_is_synced_before_the_rename_and_the_folder_after(monkeypatch):
    seen = []

    def sync(descriptor):
        status = os.fstat(descriptor)
        seen.append(("folder" if stat.S_ISDIR(status.st_mode) else status.st_size, read("x")))

    monkeypatch.setattr(os, "fsync", sync)
    save("x", b"newer")
    assert seen == [(5, "old"), ("folder", "newer")]


def read(path):
    return Path(path).read_text()


def test_only_a_folder_that_cannot_be_synced_at_all_is_no_error(monkeypatch):
    monkeypatch.setattr(os, "fsync", failing(errno.EINVAL))
    _files.sync_folder(".")
    monkeypatch.setattr(os, "fsync", failing(errno.EIO))
    with pytest.raises(OSError, match="Input/output"):
        _files.sync_folder(".")


def test_links_modes_and_long_names():
    os.chmod("x", 0o640)
    os.symlink("x", "link")
    os.symlink("absent", "dangling")
    for name in ("link", "dangling", "n" * 255):
        save(name)
    assert [os.readlink("link"), read("x"), read("absent")] == ["x", "new", "new"]
    assert stat.S_IMODE(os.stat("x").st_mode) == 0o640
    Path("usual").touch()
    assert os.stat("n" * 255).st_mode == os.stat("usual").st_mode


def test_a_read_only_file_is_not_replaced(monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)  # To root, every file is writable.
    with pytest.raises(PermissionError):
        save("x")
    assert read("x") == "old"


def test_streams_are_written_to_and_stay():
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    save("pipe")
    assert (os.read(reader, 9), Path("pipe").is_fifo()) == (b"new", True)
    os.close(reader)
    with open("x", "ab") as log:  # As `--save /dev/stdout >> x` has it.
        os.symlink(f"/dev/fd/{log.fileno()}", "stdout")
        save("stdout")
        log.write(b"er")
    assert read("x") == "oldnewer"


def test_windows_waits_for_a_reader(monkeypatch):
    tries = [failing(errno.EACCES), failing(errno.EACCES), os.replace]
    monkeypatch.setattr(_files, "_WINDOWS", True)
    monkeypatch.setattr(os, "replace", lambda *paths: tries.pop(0)(*paths))
    save("x")
    assert (read("x"), tries) == ("new", [])


@pytest.mark.parametrize("content", ["n", "much longer"])
def test_a_file_that_cannot_be_replaced_is_written_over(content, monkeypatch):
    monkeypatch.setattr(os, "replace", failing(errno.EBUSY))
    _output.write(Path("x"), content.encode())
    assert (read("x"), os.listdir()) == (content, ["x"])


def test_memory_follows_the_file():
    Path("x").write_text("1\n2\n")
    tracemalloc.start()
    try:
        assert read_variables("x").start.values.tolist() == [1, 2]
        assert tracemalloc.get_traced_memory()[1] < 2**23
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("number", [signal.SIGUSR1, signal.SIGUSR2])
def test_a_schedulers_warning_saves_the_point_and_ends_the_program(number):
    script = "if [ -e once ]; then echo $$ > p; mv p pid; exec sleep 600; fi; touch once; echo 7"
    options = "--x0 2,3 --budget 9 --save best --checkpoint fit -- sh -c"
    with subprocess.Popen([*RUN, *options.split(), script], stdout=subprocess.PIPE) as running:
        try:
            assert eventually(Path("pid").exists)
        finally:
            running.send_signal(number)
        assert b"interrupted" in running.communicate()[0]
    assert (running.returncode, np.loadtxt("best").tolist()) == (128 + number, [2, 3])
    assert not psutil.pid_exists(int(read("pid")))


def test_a_second_signal_does_not_cut_the_clearing_up_short():
    cleared = []

    def work():
        try:
            signal.raise_signal(signal.SIGUSR1)
        finally:
            signal.raise_signal(signal.SIGUSR2)
            cleared.append(True)

    with _signals.caught() as signals, pytest.raises(KeyboardInterrupt):
        work()
    assert (cleared, signals.received) == ([True], [signal.SIGUSR1, signal.SIGUSR2])
    assert signal.getsignal(signal.SIGUSR1) is signal.SIG_DFL
