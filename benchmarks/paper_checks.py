"""The RPAFSIM paper's own checks: python -m benchmarks.paper_checks [IMAGE OF TWO FACIES]"""

import sys
from itertools import pairwise
from typing import Any

import numpy as np

import mpscore
from benchmarks.figures import draw, sheet
from mpscore.analysis.likeness import modified_hausdorff
from mpscore.images.histograms import absolute_error, jensen_shannon, pattern_histogram
from tests import made_up


def main(image: Any) -> None:
    # As published and with one template, so that only the methods differ; and then each at our defaults.
    published = [method(paper=True, template="15x15") for method in (mpscore.Rpafsim, mpscore.Filtersim)]
    for method in (*published, mpscore.Rpafsim(), mpscore.Filtersim()):
        fields = draw(method, image, 30).filled()
        for side in (3, 4, 5):
            own, *others = (pattern_histogram([field], 2, (1, side, side)) for field in (image, *fields))
            error, divergence = (
                np.mean([measure(own, other) for other in others]) for measure in (absolute_error, jensen_shannon)
            )
            print(f"{method!r}, {side}x{side}: absolute error {error:.3f}, divergence {divergence:.4f}")
    for path in ("partition", "raster"):
        pairs = list(pairwise(draw(mpscore.Rpafsim(path=path), image, 60).filled() == 1))
        euclidean = [np.sqrt(np.sum(one != other)) for one, other in pairs]
        hausdorff = [modified_hausdorff(*pair) for pair in pairs]
        print(
            f"{path}:",
            *(f"{np.mean(d):.2f} ± {np.std(d) / len(d) ** 0.5:.2f}" for d in (euclidean, hausdorff)),
            "(Euclidean, Hausdorff)",
        )
    grid = mpscore.Grid((81, 81))
    conditioned = draw(mpscore.Rpafsim(), image, 400, grid=grid, wells=mpscore.Wells([40.5], [40.5], [1]))[:, 0].mean(
        axis=0
    )
    free = draw(mpscore.Rpafsim(), image, 1600, grid=grid)[:, 0]
    accepted = free[free[:, 40, 40] == 1]
    noise = np.abs(accepted[::2].mean(axis=0) - accepted[1::2].mean(axis=0)).mean() / np.sqrt(2)
    print(
        f"One well: {np.abs(conditioned - accepted.mean(axis=0)).mean():.3f} from rejection sampling; "
        f"by chance {noise:.3f}"
    )
    sheet("one_well", [{"Conditioned to one well": conditioned, "By rejection sampling": accepted.mean(axis=0)}], 2.8)


if __name__ == "__main__":
    main(
        mpscore.read_raster(sys.argv[1]).values.filled().astype(np.uint8) if sys.argv[1:] else made_up.braids(250)[None]
    )
