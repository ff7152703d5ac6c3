#!/usr/bin/env bash
# Run the kernels' tests with bounds checks, AddressSanitizer and UBSan. For gcc on Linux.
# Arguments go to pytest; `-m ''` runs every test.
set -euo pipefail
cd "$(dirname "$0")/.."

python=${PYTHON:-python3}
work=$PWD/build/sanitized
sanitizers="-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"

QBT_FAST_BOUNDS_CHECKS=1 CFLAGS=$sanitizers LDFLAGS=$sanitizers \
    "$python" setup.py -q build --build-base "$work" --build-lib "$work/lib"

# Python's own allocator would hide overruns of small objects, and Python frees little at exit.
export PYTHONPATH=$work/lib PYTHONMALLOC=malloc
export ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 UBSAN_OPTIONS=print_stacktrace=1
# A failed bounds check in a function that cannot raise is only reported, hence the -W.
LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so)" \
    "$python" -m pytest -q -m kernels --capture=sys \
    -W error::pytest.PytestUnraisableExceptionWarning "$@"
