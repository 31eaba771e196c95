"""Moving the edges of bodies, where choosing patterns alone has not met a target proportion."""

import numpy as np

from mpscore.model.problem import Array, HardData

_BLUR = (0, 1.5, 1.5)  # cells; an edge can move about twice as far
_SAMPLE = 50_000
_ROUNDS = 4  # over all facies; each one's bonus changes what the others need
_INERTIA = 0.05  # for the facies that a cell has
_WELL_BONUS = 30  # before blurring; bodies stay around their wells
_TIE_NOISE = 1 / 1000


def balance(scores: Array, target: Array, rng: np.random.Generator) -> Array:
    """For each row the facies with the best score, after adding to each facies what meets the target."""
    sample, bonus = scores[rng.permutation(len(scores))[:_SAMPLE]], np.zeros(len(target), np.float32)
    for _ in range(_ROUNDS if len(target) > 1 else 0):
        for facies, proportion in enumerate(target):
            lead = sample[:, facies] - np.delete(sample + bonus, facies, axis=1).max(axis=1)
            bonus[facies] = -np.quantile(lead, 1 - np.clip(proportion, 0, 1))
    return (scores + bonus).argmax(axis=1).astype(np.uint8)


def nudge(
    field: Array, groups: Array, targets: Array, tolerances: Array, hard: HardData, rng: np.random.Generator
) -> Array:
    """Brings each group of cells within its tolerance of its target. No new bodies arise."""
    groups, count = np.broadcast_to(groups, field.shape), targets.shape[1]
    cells = np.bincount((groups.astype(np.int32) * count + field).ravel(), minlength=targets.size).reshape(-1, count)
    errors = cells / np.maximum(cells.sum(axis=1, keepdims=True), 1) - targets
    worst = np.abs(errors).max(axis=1) * cells.any(axis=1)
    if (worst <= tolerances).all():
        return field
    from scipy.ndimage import gaussian_filter

    nearness = np.stack(
        [gaussian_filter((field == facies).astype(np.float32), _BLUR, truncate=3) for facies in range(count)], -1
    )
    scores = nearness + _INERTIA * (field[..., None] == np.arange(count))
    scores += rng.random(scores.shape, np.float32) * _TIE_NOISE
    held = np.zeros(scores.shape, np.float32)
    held[(*hard.cells.T, hard.values)] = 1
    scores += _WELL_BONUS * gaussian_filter(held, (*_BLUR, 0))
    nudged = field.copy()
    for group in np.flatnonzero(worst > tolerances):
        inside = groups == group
        nudged[inside] = balance(scores[inside], targets[group] + errors[group] * tolerances[group] / worst[group], rng)
    return np.where(np.take_along_axis(nearness, nudged[..., None], -1)[..., 0] > 0, nudged, field)
