"""Every release's checkpoints still open, on any machine: nothing here needs equal arithmetic."""

import json
import runpy
import shutil
import struct
import zlib

import numpy as np
import pytest
from core_support import TESTS

import pgzoo

SCRIPT = runpy.run_path(str(TESTS / "data" / "checkpoint_samples.py"))
SAMPLES = sorted(SCRIPT["FOLDER"].glob("*/*.pgzoo"))
FORMATS = {"0.1.0": 1, "0.2.0": 2}
each_sample = pytest.mark.parametrize("sample", SAMPLES, ids=lambda p: f"{p.parent.name}-{p.stem}")


def test_this_release_has_samples():
    assert pgzoo.__version__ in {sample.parent.name for sample in SAMPLES}


@each_sample
def test_a_sample_reads_as_it_did(sample):
    expected = json.loads(sample.with_suffix(".json").read_text())
    found = pgzoo.read_checkpoint(sample).to_dict()
    assert {name: found[name] for name in expected} == expected


@each_sample
@pytest.mark.parametrize("backend", pgzoo.kernels.available())
def test_a_sample_resumes_and_loses_nothing(sample, backend, tmp_path):
    name, state = sample.stem.split("-")
    before, calls = pgzoo.read_checkpoint(sample), []
    with pgzoo.kernels.use(backend):
        after = SCRIPT["PROBLEMS"][name](
            lambda f: lambda *query: calls.append(query) or f(*query),
            budget=150,
            checkpoint=shutil.copy(sample, tmp_path),
        )
    assert after.success and after.seed == 1 and after.nit >= before.nit
    assert after.nfev == before.nfev + len(calls) <= 150
    assert after.ledger.failed == (state == "killed")
    assert np.array_equal(after.trace.values[: len(before.trace)], before.trace.values)
    assert np.array_equal(after.trace.queries[: len(before.trace)], before.trace.queries)
    if name in ("shaped", "derivatives"):  # the paper's methods keep their state's layout
        assert "afresh" not in after.message
    points = [np.array(result.to_dict()["x"]) for result in (after, before)]
    assert name == "random" or SCRIPT["bowl"](points[0]) <= SCRIPT["bowl"](points[1])


@each_sample
def test_a_reader_written_from_the_manual_agrees(sample):
    data, at = sample.read_bytes(), 12
    assert data[:at] == b"\x89PGZOO\r\n" + struct.pack("<I", FORMATS[sample.parent.name])
    while at < len(data):
        mark, text_size, array_size, crc, head_crc = struct.unpack_from("<4sIQII", data, at)
        body = data[at + 24 : at + 24 + text_size + array_size]
        assert (mark, crc, head_crc) == (b"\xf7FRM", zlib.crc32(body), zlib.crc32(data[at:][:20]))
        frame, at = json.loads(body[array_size:]), at + 24 + len(body)
        if part := frame.get("result") or frame.get("best"):
            entry = part.get("lowest", part)["x"]
            x = np.frombuffer(body, entry["$array"], np.prod(entry["shape"]), entry["offset"])
    found = pgzoo.read_checkpoint(sample).to_dict()
    assert np.array_equal(x, np.ravel(found.get("lowest", found)["x"]))
    assert frame["ledger"] == found["ledger"]
