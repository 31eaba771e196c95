"""What proportion control aims at, and where."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mpscore.io.layers import is_path
from mpscore.io.tables import read_table
from mpscore.model.constraints import Constraints
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array, Control, Image, Problem
from mpscore.model.variable import Variable
from mpscore.patterns.ranges import correlation_ranges
from mpscore.workflows.posing.soft import soft_evidence

_INSISTING = 4.0  # the strength of control towards a target that the user gave
_TOLERANCE = 0.008


def add_control(
    problem: Problem,
    constraints: Constraints,
    grid: Grid,
    variable: Variable,
    zone: Array,
    images: list[Image],
    wanted: Array | None,
) -> Problem:
    """Cells are grouped by zone, by layer or by soft probability, and each group is steered on its own."""
    # Continuous zones differ in their means, and a secondary variable has its own say.
    strength = float(problem.secondary is None and (bool(variable.legend) or len(images) == 1))
    if not variable.legend:
        return replace(
            problem,
            given_control=Control(zone[:1, :1, :1].astype(np.int16) * 0, np.zeros((1, 0)), np.array([strength])),
        )
    groups, targets = zone, np.array([image.proportions for image in images])
    prior = np.bincount(zone.ravel(), minlength=len(images)) @ targets / zone.size
    insisting = constraints.proportions is not None or constraints.vertical_proportions is not None
    if constraints.proportions is not None:
        groups, targets = (
            np.zeros((1, 1, 1), int),
            _complete(constraints.proportions, variable, prior, "--proportions")[None],
        )
    elif constraints.vertical_proportions is not None:
        targets = _curve(constraints.vertical_proportions, grid, variable, prior)
        groups = np.arange(len(targets)).reshape(-1, 1, 1)
    evidence = None if constraints.soft is None else soft_evidence(problem, constraints, grid, variable, prior)
    if evidence is not None and not insisting:
        shares = targets[groups] * np.exp(evidence)
        shares /= shares.sum(axis=-1, keepdims=True)
        kinds = shares.argmax(axis=-1) * 8 + (shares.max(axis=-1) * 7.99).astype(int)
        groups = np.unique(kinds, return_inverse=True)[1].reshape(kinds.shape)
        sums = np.column_stack([np.bincount(groups.ravel(), share.ravel()) for share in np.moveaxis(shares, -1, 0)])
        targets = sums / sums.sum(axis=1, keepdims=True)
    strengths = np.full(len(targets), _INSISTING if insisting else strength)
    tolerances = np.full(len(targets), _TOLERANCE if insisting else np.inf)
    if evidence is not None and not insisting and strength:
        # A small group holds few bodies, and may be off by chance.
        ranges = np.minimum(2 * correlation_ranges([problem.image]), groups.shape)
        bodies = np.bincount(groups.ravel()) / ranges.prod()
        variances = (targets * (1 - targets)).max(axis=1)
        tolerances = _TOLERANCE + np.minimum(np.sqrt(variances / bodies), 2 * variances)
    if wanted is not None and not wanted.all():  # masked cells are simulated too, but must not count
        groups, targets = np.where(wanted, groups, len(targets)), np.vstack([targets, prior])
        strengths, tolerances = np.append(strengths, strength), np.append(tolerances, np.inf)
    control = Control(
        groups.astype(np.int16), targets, strengths, tolerances if np.isfinite(tolerances).any() else None
    )
    return replace(problem, soft=evidence, given_control=control)


def _complete(shares: Mapping[Any, float], variable: Variable, prior: Array, source: str) -> Array:
    """Facies that are not named share the rest as they do in the image."""
    target = np.full(len(prior), np.nan)
    for key, share in shares.items():
        target[variable.index_of(key, source)] = share
    given, rest = ~np.isnan(target), 1 - np.nansum(target)
    if (target[given] < 0).any() or rest < -0.02 or (given.all() and rest > 0.02):
        raise InputError(f"{source}: the shares add up to {1 - rest:g}. Give shares from 0 to 1 that add up to 1.")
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
        [np.interp(np.nanmean(grid.layer_middles, axis=(1, 2)), z[order], share) for share in np.transpose(points)]
    )
