#!/bin/sh
# Installs QGIS for the tests where it is missing and apt may be used without a password.
set -eu
if command -v qgis_process >/dev/null && /usr/bin/python3 -c 'import ensurepip' 2>/dev/null; then
    exit 0
fi
if [ "$(id -u)" = 0 ]; then as_root=; elif sudo -n true 2>/dev/null; then as_root=sudo; else as_root=no; fi
if [ "$as_root" = no ] || ! command -v apt-get >/dev/null; then
    echo "QGIS is missing and cannot be installed from here: the tests in tests/plugin will be left out."
    exit 0
fi
$as_root apt-get update -q
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qy --no-install-recommends \
    qgis python3-qgis qgis-providers python3-venv
