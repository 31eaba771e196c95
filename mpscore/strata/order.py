"""The order of the units from the logs, and the parts of a log that keep to it."""

from itertools import pairwise

import numpy as np

from mpscore.model.problem import Array


def infer_order(bores: Array, units: Array, elevations: Array) -> tuple[list[int], list[tuple[int, int]]]:
    """The units from the highest, by ranked pairs; and the neighbours in that list that no log puts in order."""
    count = int(units.max()) + 1
    sums, beds = np.zeros((2, bores.max() + 1, count))
    np.add.at(sums, (bores, units), elevations)
    np.add.at(beds, (bores, units), 1)
    levels = sums / np.where(beds > 0, beds, np.nan)
    votes = np.array([(levels[:, [unit]] > levels).sum(axis=0) for unit in range(count)])
    margins, above = votes - votes.T, np.eye(count, dtype=np.bool_)
    for upper, lower in np.argwhere(margins > 0)[np.argsort(-margins[margins > 0], kind="stable")]:
        if not above[lower, upper]:
            above |= np.outer(above[:, upper], above[lower])
    left, order = np.argsort(-np.nanmedian(levels, axis=0), kind="stable").tolist(), []
    while left:
        order.append(next(unit for unit in left if above[left, unit].sum() == 1))
        left.remove(order[-1])
    return order, [pair for pair in pairwise(order) if not above[pair]]


def in_order(ranks: Array, weights: Array, may_repeat: bool) -> Array:
    """Which beds of one log to keep, so that their ranks rise downwards and the most weight is kept."""
    best, before = weights.astype(float), np.full(len(ranks), -1)
    for bed in range(1, len(ranks)):
        options = np.where(ranks[:bed] < ranks[bed] + may_repeat, best[:bed], 0)
        if options.max() > 0:
            best[bed], before[bed] = best[bed] + options.max(), options.argmax()
    kept, bed = np.zeros(len(ranks), np.bool_), int(best.argmax())
    while bed >= 0:
        kept[bed], bed = True, int(before[bed])
    return kept
