#!/bin/sh
# Runs Python 3.10 with the lowest versions that requirements/ admits, after setting it up in build/lowest.
set -eu
. tools/platforms/common.sh
home=$PWD/build/lowest

if ! is_current "$home"; then
    "${PYTHON_310:-python3.10}" -m venv --clear "$home" || { echo "Name a Python 3.10 in PYTHON_310." >&2; exit 1; }
    sed -E '/pygef/d; s/>=([^, ]+).*/==\1/' requirements/core.txt requirements/formats.txt requirements/cluster.txt >"$home/lowest.txt"
    "$home/bin/pip" install -q --only-binary :all: -r "$home/lowest.txt" -r requirements/test.txt
    mark_current "$home"
fi
export NUMBA_CACHE_DIR="$home/kernels" PYTHONPATH="$PWD"
exec "$home/bin/python" "$@"
