"""Each example runs as its reader would run it, and finds its minimum of 0."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"


def output(folder, *words):
    done = subprocess.run([sys.executable, *words], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def best(text):
    return float(text.split("best value")[1].split()[0])


@pytest.mark.parametrize(
    "name",
    [
        "design",
        "fit",
        "function",
        "command",
        "process",
        "torch_module",
        "with_scipy",
        "workers",
        "dask_cluster",
    ],
)
def test_example(name, tmp_path):
    if name == "command" and not shutil.which("cc"):
        pytest.skip("needs cc")
    assert best(output(tmp_path, EXAMPLES / f"{name}.py")) < 1e-2


def test_umbridge_from_python_and_from_the_command_line(tmp_path, example_server):
    assert best(output(tmp_path, EXAMPLES / "umbridge_client.py", example_server)) < 1e-2
    run = ["-m", "pgzoo", "run", "--x0", "0,0,0,0,0", "--budget", "300", "--seed", "0"]
    assert best(output(tmp_path, *run, "--config", '{"level": 1}', example_server)) < 1e-2
