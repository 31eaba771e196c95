"""Play the tutorials in QGIS, and renew the manual's screenshots: python -m tools.screenshots [SCENE ...]"""

import os
import sys
import tempfile
from pathlib import Path

from PIL import Image

from tests import made_up
from tests.plugin.harness import Qgis

_SHOTS = {
    "tutorial_2d": ("dialog", "result", "probability"),
    "tutorial_3d": ("model_dialog", "explorer", "summarize_dialog", "thickness"),
    "tutorial_study": ("units_explorer", "sites", "next_bore", "changes"),
    "drawing": ("drawn_layers", "drawn_dialog", "drawn_result"),
}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        qgis = Qgis(Path(folder))
        qgis.environment["MPSCORE_PYTHON"] = sys.executable
        made_up.copy_compiled_kernels(qgis.plugins / "mps_geostat" / "core")
        for scene in sys.argv[1:] or _SHOTS:
            qgis.desktop(scene)
            for name in _SHOTS[scene]:
                picture = Image.open(f"{name}.png").convert("RGB").quantize(256, Image.Quantize.FASTOCTREE)
                picture.save(made_up.ROOT / "help" / "images" / f"{name}.png", optimize=True)
        os.chdir(made_up.ROOT)


if __name__ == "__main__":
    main()
