"""The `crossvalidate` command."""

from itertools import product
from pathlib import Path

import numpy as np

from mpscore.catalog.analysis import Crossvalidate
from mpscore.catalog.methods import METHODS_BY_ID
from mpscore.io.delimited import write_table
from mpscore.io.vector import write_points
from mpscore.library.arguments import label_all
from mpscore.library.cross_validation import cross_validate
from mpscore.library.models import Model
from mpscore.library.simulation import Setup
from mpscore.model.errors import InputError
from mpscore.workflows.inputs import read_image, read_site
from mpscore.workflows.run import Run


def run(run: Run, job: Crossvalidate) -> dict[str, float]:
    if unknown := set(job.methods) - METHODS_BY_ID.keys():
        raise InputError(f"There is no method {min(unknown)!r}. Use some of: {', '.join(METHODS_BY_ID)}.")
    first = read_image(job.training_images[0], job)
    grid, wells, constraints = read_site(first, job)
    images = [first, *(read_image(path, job, grid.flattened()) for path in job.training_images[1:])]
    result = cross_validate(
        [
            Model(Setup(METHODS_BY_ID[method](), image, grid, wells, constraints, job.type))
            for image, method in product(images, job.methods)
        ],
        names=[", ".join(pair) for pair in product(label_all(job.training_images, job.names), job.methods)],
        progress=run.progress,
        **job.pick(("folds", "blocks", "block_size", "realizations", "seed", "threads")),
    )
    if job.csv:
        write_table(result.ranking, run.drafts[job.csv])
    if job.output:
        points = dict(result.predictions)
        # Users' styles and models rely on these two fields, and on their words.
        points["status"] = np.where(points.pop("is_predicted"), "foretold", "missed")
        if "probability" in points:
            points["chance"] = points["probability"]
        write_points(points, grid.crs, "crossvalidation", run.drafts[job.output])
    if job.report:
        Path(run.drafts[job.report]).write_text(result.report(), encoding="utf-8")
    numbers = {"score": result.score, "skill": result.skill, "kriging_skill": result.kriging_skill}
    return {"best": result.best + 1, **numbers, "seed_used": result.seed}
