"""MPS Geostatistics for QGIS."""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    from .bundle import load_core

    load_core()
    from .entry import Plugin

    return Plugin(iface)
