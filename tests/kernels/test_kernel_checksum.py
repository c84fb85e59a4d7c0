"""The checksum of a long array is the one that the manual defines, and tells probes apart."""

import itertools
import struct
import zlib

import numpy as np
import pytest
from test_kernel_basis import engine, normal  # noqa: F401

from pgzoo.kernels._checksum import Neighbours, checksum


def from_the_manual(data):
    total, whole = 0, len(data) // 64 * 64
    for i, (word,) in enumerate(struct.iter_unpack("<Q", data[:whole])):
        z = (word + i * 0x9E3779B97F4A7C15) % 2**64
        z ^= z >> 32
        total += z + z % 2**32 * (z >> 32)
    return zlib.crc32(struct.pack("<Q", total % 2**64) + data[whole:])


@pytest.mark.parametrize(("d", "dtype"), [(8192, "<f8"), (40_003, "<f8"), (20_001, "<f4")])
def test_it_is_as_the_manual_says(d, dtype):
    array = normal(d + 1).astype(dtype)[1:]
    assert checksum(array) == from_the_manual(array.tobytes())


def test_two_changes_do_not_cancel():
    checks = set()
    places = list(itertools.combinations(range(0, 320, 32), 2))
    for (first, second), (one, two) in itertools.product(places, [(-1, -1), (2, 0.5)]):
        x = np.ones(8192)
        x[first], x[second] = one, two
        checks.add(checksum(x))
    assert len(checks) == 2 * len(places)


@pytest.mark.parametrize("index", [0, 4321, 9999, 10_002])
def test_a_neighbour_s_needs_no_pass(index):
    x, probe = normal(10_003), normal(10_003)
    probe[index] += 1e-9
    assert Neighbours(x).checksum(probe, index) == checksum(probe) != checksum(x)
