"""The proportions that the user asks for, or that the images and the probability maps bring."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mpscore.io.layers import is_path
from mpscore.io.tables import read_table
from mpscore.library.problem_setup.soft import soft_evidence
from mpscore.model.constraints import Constraints
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array, Image, Problem, Targets
from mpscore.model.variable import Variable


def add_targets(
    problem: Problem, constraints: Constraints, grid: Grid, variable: Variable, zone: Array, images: list[Image]
) -> Problem:
    if not variable.legend:
        return replace(problem, given_targets=Targets(zone.astype(np.int16), np.zeros((len(images), 0))))
    targets = Targets(zone.astype(np.int16), np.array([image.proportions for image in images]))
    prior = np.bincount(zone.ravel(), minlength=len(images)) @ targets.proportions / zone.size
    if constraints.proportions is not None:
        proportions = _complete(constraints.proportions, variable, prior, "--proportions")
        targets = Targets(np.zeros((1, 1, 1), np.int16), proportions[None], given=True)
    elif constraints.vertical_proportions is not None:
        proportions = _curve(constraints.vertical_proportions, grid, variable, prior)
        targets = Targets(np.arange(len(proportions), dtype=np.int16).reshape(-1, 1, 1), proportions, given=True)
    elif problem.fit and problem.fit.is_the_image:
        by_layer = problem.fit.by_layer[: 1 if problem.fit.curve.by_layer is None else None]
        targets = Targets(np.arange(len(by_layer), dtype=np.int16).reshape(-1, 1, 1), by_layer)
    evidence = None if constraints.soft is None else soft_evidence(problem, constraints, grid, variable, prior)
    return replace(problem, soft=evidence, given_targets=targets)


def _complete(proportions: Mapping[Any, float], variable: Variable, prior: Array, source: str) -> Array:
    """Facies that are not named share the rest as they do in the image."""
    target = np.full(len(prior), np.nan)
    for key, proportion in proportions.items():
        target[variable.index_of(key, source)] = proportion
    given, rest = ~np.isnan(target), 1 - np.nansum(target)
    if (target[given] < 0).any() or rest < -0.02 or (given.all() and rest > 0.02):
        raise InputError(
            f"{source}: the proportions add up to {1 - rest:g}. Give proportions from 0 to 1 that add up to 1."
        )
    target[~given] = max(rest, 0) * (prior[~given] + 1e-9) / (prior[~given] + 1e-9).sum()
    return target / target.sum()


def _curve(source: Any, grid: Grid, variable: Variable, prior: Array) -> Array:
    """`(layer, facies)`, from a table by elevation or from an array by layer."""
    if grid.shape[0] == 1:
        raise InputError("A vertical proportion curve needs a 3D grid. Use --proportions instead.")
    if not is_path(source):
        if np.shape(source) != (grid.shape[0], len(prior)):
            raise InputError(f"The vertical proportions must be {grid.shape[0]} layers by {len(prior)} facies.")
        rows = [dict(zip(variable.legend, row, strict=True)) for row in source]
        return np.array([_complete(row, variable, prior, "The vertical proportions") for row in rows])
    table = read_table(source)
    z = table.numbers(height := table.require("z"))
    columns = {
        name: table.numbers(name) for name in table.columns if name != height and name.lower() not in ("fid", "")
    }
    order = [row for row in np.argsort(z) if np.isfinite(z[row])]
    if not (order and columns):
        raise InputError(f"{table.source} needs rows with an elevation z, and a column per facies.")
    points = [
        _complete(
            {name: column[row] for name, column in columns.items()},
            variable,
            prior,
            f"{table.source}, row {table.row_numbers[row]}",
        )
        for row in order
    ]
    return np.column_stack(
        [
            np.interp(np.nanmean(grid.layer_middles, axis=(1, 2)), z[order], proportion)
            for proportion in np.transpose(points)
        ]
    )
