#!/bin/sh
# Installs QGIS for the tests where it is missing and apt may be used without a password.
set -eu
. tools/platforms/common.sh
if command -v qgis_process >/dev/null && command -v xvfb-run >/dev/null && /usr/bin/python3 -c 'import ensurepip' 2>/dev/null; then
    exit 0
fi
if may_install; then
    install_packages qgis python3-qgis qgis-providers gdal-bin python3-venv xvfb xauth fonts-dejavu-core
else
    echo "QGIS is missing and cannot be installed from here: the tests in tests/plugin will be left out."
fi
