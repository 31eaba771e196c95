"""The explorer on 10,000 bands, in QGIS: python -m benchmarks.explorer"""

import os
import tempfile
from pathlib import Path

import numpy as np

from mpscore.io.geotiff import write_ensemble
from tests import made_up
from tests.plugin.harness import Qgis

_REALIZATIONS, _SHAPE = 250, (40, 150, 150)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        field, grid = made_up.blobs(_SHAPE) // 2, made_up.site(*_SHAPE[1:], _SHAPE[0])
        fields = (np.ma.asarray(np.roll(field, shift, axis=2)) for shift in range(_REALIZATIONS))
        write_ensemble(fields, _REALIZATIONS, grid, made_up.LEGEND, {}, "many.tif")
        for step, seconds in Qgis(Path(folder)).desktop("many_bands").items():
            print(f"{step}: {seconds:.2f} s")
        os.chdir(made_up.ROOT)


if __name__ == "__main__":
    main()
