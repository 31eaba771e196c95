"""The rotation and affinity of a run, in its ensemble's record, so that it can be judged without their layers."""

import base64
import math
import zlib
from typing import Any

import numpy as np

from mpscore.images.transforms import Transforms
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Problem
from mpscore.model.raster import EnsembleData

_MAX_NODES = 64  # along each axis; these fields are smooth, and a GIS shows the record as a tag


def transforms_record(problem: Problem, grid: Grid) -> dict[str, Any]:
    """Empty where the image is neither turned nor scaled."""
    if problem.transforms is None or np.allclose(problem.transforms, (0, 1, 1, 1)):
        return {}
    steps = [math.ceil(length / _MAX_NODES) for length in problem.choice.shape]
    nodes = problem.choice[:: steps[0], :: steps[1], :: steps[2]]
    stored = {
        "variants": problem.transforms.round(4).tolist(),
        "affine": grid.affine,
        "steps": steps,
        "shape": nodes.shape,
        "nodes": base64.b64encode(zlib.compress(nodes.astype("<i2").tobytes())).decode(),
    }
    return {"transforms": stored}


def stored_transforms(ensemble: EnsembleData) -> Transforms | None:
    """On the ensemble's own grid, which may have been clipped since."""
    stored, grid = ensemble.job.get("transforms"), ensemble.grid
    if stored is None:
        return None
    try:
        content = zlib.decompressobj().decompress(base64.b64decode(stored["nodes"]), 2 * _MAX_NODES**3)
        nodes, variants = np.frombuffer(content, "<i2").reshape(stored["shape"]), np.array(stored["variants"], float)
        rows, cols = Grid((1, 1), stored["affine"]).to_cells(*grid.to_map(*(np.indices(grid.shape[1:]) + 0.5)))
        layers = np.arange(grid.shape[0] if len(nodes) > 1 else 1)[:, None, None]
        places = zip((layers, rows, cols), stored["steps"], nodes.shape, strict=True)
        choice = nodes[tuple(np.clip(place // step, 0, count - 1).astype(np.int64) for place, step, count in places)]
        return Transforms(np.zeros(count := choice.max() + 1, np.int64), variants[:count].reshape(count, 4), choice)
    except (KeyError, TypeError, ValueError, zlib.error) as error:
        raise InputError(f"{ensemble.source} has a damaged record of its rotation. Give --rotation.") from error
