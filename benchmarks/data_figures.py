"""The manual's pictures of uncertain wells, connections, known means, joint variables, geophysics and properties.

python -m benchmarks.data_figures [NAME ...]
"""

import os
import sys
import tempfile
from typing import Any

import numpy as np
import shapely
from scipy import ndimage

import mpscore
from benchmarks.figures import draw, save, sheet
from mpscore.analysis.calibration import Classifier, Samples
from mpscore.analysis.calibration_report import attribute_figure
from mpscore.model.legend import Facies, complete
from tests import made_up, worlds
from tests.core.methods import test_conditioning as small


def marked(field: Any, *cells: tuple[int, int]) -> Any:
    """With a blue square at each well."""
    field = np.array(field)
    for row, col in cells:
        field[row - 1 : row + 2, col - 1 : col + 2] = 2
    return field


def uncertain_wells() -> None:
    rows, trust = small.UNCERTAIN_WELLS
    exact, ours = (
        small.sampled_by_trust(),
        small.draw(small.IMAGE, 400, wells=small.wells(*rows, trust=trust)).mean(axis=0),
    )
    at = tuple(np.array(rows)[:, :2].T)
    print("At the wells:", exact[at].round(2), ours[at].round(2), "mean gap:", np.abs(exact - ours).mean().round(3))
    as_hard = small.draw(small.IMAGE, 400, wells=small.wells(*rows)).mean(axis=0)
    sheet(
        "uncertain_wells",
        [{"All wells taken as certain": as_hard, "Three trusted at 0.6": ours, "Rejection sampling": exact}],
        2.8,
    )


def connections() -> None:
    held, exact = small.sampled_by_connection()
    data = [(*end, 1) for end in small.ENDS]
    ours = small.draw(small.IMAGE, 400, wells=small.wells(*data, connected=[1, 1])).mean(axis=0)
    free = small.draw(small.IMAGE, 400, wells=small.wells(*data)).mean(axis=0)
    print(
        "Mean gap:", *(np.abs(one - other.mean(axis=0)).mean().round(3) for one, other in ((ours, exact), (free, held)))
    )
    shape, ends = (1, 130, 130), ((25, 8), (95, 120))
    plain = made_up.wells_at(np.ones(shape, int), (np.zeros(2, int), *np.transpose(ends)))
    wells = mpscore.Wells(plain.x, plain.y, plain.values, connected=[1, 1])
    fields = draw(
        mpscore.Auto(), worlds.rivers((1, 250, 250), np.random.default_rng(0)), 3, grid=mpscore.Grid(shape), wells=wells
    )
    means = {"Two wells in sand": free, "The same, connected": ours, "Rejection sampling": exact.mean(axis=0)}
    sheet("connections", [means, {f"Realization {n + 1}": marked(one[0], *ends) for n, one in enumerate(fields)}], 2.8)


def known_means() -> None:
    made_up.save_shapes("blocks.gpkg", [shapely.Point(25, 55).buffer(18), shapely.box(45, 5, 75, 35)], mean=[0.8, -0.8])
    fields = draw(mpscore.Auto(), small.VALUES, 60, grid=mpscore.Grid((80, 80)), means="blocks.gpkg")[:, 0]
    sheet(
        "known_means",
        [{"Realization 1": fields[0], "Realization 2": fields[1], "Mean of 60": fields.mean(axis=0)}],
        2.8,
    )


def joint() -> None:
    image = made_up.braids(200)
    depth = ndimage.distance_transform_edt(image) / 4
    porosity = (0.08 + image * (0.12 + 0.1 * depth) + 0.015 * made_up.smooth(image.shape, (3, 8))).astype(np.float32)
    ensemble = mpscore.simulate(
        mpscore.Auto(), image, grid=mpscore.Grid((160, 160)), also=porosity, realizations=1, seed=1
    )
    sources = ensemble.sources[0][0] if ensemble.sources else np.zeros(0)
    panels = {"The image's porosity": porosity, "A realization": ensemble[0][0], "Its porosity": ensemble.also[0][0][0]}
    sheet("joint", [{**panels, "Its sources": sources.astype(float)}], 2.8)


def geophysics() -> None:
    rng = np.random.default_rng(0)
    facies = rng.choice(2, 200, p=(0.6, 0.4))
    attributes = np.column_stack([np.exp(3 + 1.2 * facies + 0.7 * rng.normal(size=200)), rng.normal(1800, 90, 200)])
    samples, legend = (
        Samples(attributes, facies, np.arange(200)),
        complete({0: Facies("clay"), 1: Facies("sand")}, (0, 1)),
    )
    save(
        attribute_figure(Classifier(samples), samples, ["resistivity", "velocity"], list(legend.values())),
        "geophysics",
    )


def properties() -> None:
    made_up.save("model.tif", facies := made_up.braids(160))
    made_up.save_rows("rock.csv", "facies,K,K sd,K range", [[0, 1, 1, 500], [1, 60, 50, 200]])
    mpscore.run("convert", input="model.tif", output="k.tif", properties="rock.csv", seed=1)
    sheet("properties", [{"Facies": facies, "Logarithm of K": np.log(mpscore.read_raster("k.tif").values[0])}], 3.2)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for make in (uncertain_wells, connections, known_means, joint, geophysics, properties):
            if make.__name__ in sys.argv[1:] or not sys.argv[1:]:
                make()
        os.chdir(made_up.ROOT)
