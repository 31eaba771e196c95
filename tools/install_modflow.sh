#!/bin/sh
# Installs MODFLOW 6 for the tests from conda-forge, where it is missing.
set -eu
if command -v mf6 >/dev/null || [ -x .venv/modflow/bin/mf6 ]; then
    exit 0
fi
for installer in micromamba mamba conda; do
    if command -v $installer >/dev/null; then
        exec $installer create -q -y -p "$PWD/.venv/modflow" --override-channels -c conda-forge modflow6
    fi
done
echo "MODFLOW 6 is missing, and so is micromamba, which would install it: the tests that run it will be left out."
