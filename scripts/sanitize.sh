#!/bin/sh
# Run the C kernels' tests, on every instruction set, under AddressSanitizer and
# UndefinedBehaviorSanitizer. Needs Linux, GCC, and a $PYTHON with pytest, hatchling and setuptools.
set -eu

root=$(cd "$(dirname "$0")/.." && pwd)
python=$("${PYTHON:-python3}" -c 'import sys; print(sys.executable)')
copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT

# In a copy, so that the ordinary build stays as it is.
cd "$root"
cp -R build.py csrc pgzoo pyproject.toml tests "$copy"
cd "$copy"
flags="-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"
CC=gcc CFLAGS="-Og -g1 $flags" LDFLAGS="$flags" "$python" build.py

# Python itself is not instrumented, so the runtime is loaded first; and Python leaks by design.
sanitized() {
    LD_PRELOAD=$(gcc -print-file-name=libasan.so) \
    ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 UBSAN_OPTIONS=print_stacktrace=1 \
    NUMBA_DISABLE_JIT=1 PGZOO_REQUIRE_C=1 PYTHONPATH="$copy" OPENBLAS_NUM_THREADS=1 \
    PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 "$python" "$@"
}
native=$(sanitized -c 'from pgzoo.kernels import _native; print(_native.__file__)')
if ! grep -q __asan_report "$native"; then
    echo "$native is not the sanitized build" >&2
    exit 1
fi
# A sanitizer's report goes straight to the descriptor, where pytest must not swallow it.
# Spare buffers are not kept, so that the sanitizer sees each one freed.
sanitized -c '
import pytest, pgzoo.kernels._storage as storage
storage.MOST_KEPT = 0
raise SystemExit(pytest.main())
' -q -x --capture=sys -p no:cacheprovider \
    tests/kernels/test_kernel_basis.py tests/kernels/test_kernel_backends.py \
    tests/kernels/test_kernel_algebra.py tests/kernels/test_kernel_checksum.py \
    -k "c- or test_c_is_there or test_c_gives"
