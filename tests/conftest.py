"""Fixtures that tests in several folders share."""

import socket
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def example_server():
    """The address of `examples/umbridge_server.py`, which stands for the manual's port 4242."""
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    script = Path(__file__).parents[1] / "examples" / "umbridge_server.py"
    with subprocess.Popen([sys.executable, "-u", script, str(port)], stdout=subprocess.PIPE) as run:
        try:
            assert b"Running on" in run.stdout.readline()
            yield f"http://127.0.0.1:{port}"
        finally:
            run.kill()
