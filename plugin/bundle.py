"""Where the core and the manual lie, in an installed plugin or in a checkout."""

from __future__ import annotations

import importlib.util
import sys
from pathlib import Path

PLUGIN = Path(__file__).resolve().parent
ROOT = PLUGIN / "core" if (PLUGIN / "core").is_dir() else PLUGIN.parent


def load_core() -> None:
    """Make `mpscore` the bundled one, also after an upgrade, without touching QGIS's search path."""
    for name in [name for name in sys.modules if name.partition(".")[0] == "mpscore"]:
        del sys.modules[name]
    spec = importlib.util.spec_from_file_location("mpscore", ROOT / "mpscore" / "__init__.py")
    if spec is None or spec.loader is None:
        raise ImportError(f"{ROOT} lacks mpscore. Install the plugin again.")
    sys.modules["mpscore"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["mpscore"])


def help_url(page: str) -> str:
    built = ROOT / "help" / f"{page}.html"
    return (built if built.exists() else built.with_suffix(".md")).as_uri()
