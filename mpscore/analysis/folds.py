"""Splitting data into the folds of a cross-validation."""

import warnings

import numpy as np

from mpscore.model.problem import Array


def split_folds(groups: Array, count: int, seed: int, classes: Array | None = None) -> Array:
    """A fold for each datum. A group stays whole, and the folds are alike in size and in their classes."""
    from sklearn.model_selection import StratifiedGroupKFold

    folds = np.zeros(len(groups), np.int64)
    # Its own shuffling loses the classes' balance in older versions, so the groups are numbered at random.
    numbers = np.unique(groups, return_inverse=True)[1].ravel()
    numbers = np.random.default_rng(seed).permutation(numbers.max() + 1)[numbers]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The least populated class")
        pairs = StratifiedGroupKFold(count).split(folds, folds.copy() if classes is None else classes, numbers)
        for fold, (_, left_out) in enumerate(pairs):
            folds[left_out] = fold
    return folds
