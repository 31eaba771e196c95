"""Moving the edges of bodies, where choosing patterns alone has not met a target proportion."""

import numpy as np

from mpscore.model.problem import Array, Problem

_BLUR = (0, 1.5, 1.5)  # cells; an edge can move about twice as far
_SAMPLE = 50_000


def balance(scores: Array, target: Array, rng: np.random.Generator) -> Array:
    """For each row the facies with the best score, after adding to each facies what meets the target."""
    sample, bonus = scores[rng.permutation(len(scores))[:_SAMPLE]], np.zeros(len(target), np.float32)
    for _ in range(4 if len(target) > 1 else 0):
        for facies, share in enumerate(target):
            lead = sample[:, facies] - np.delete(sample + bonus, facies, axis=1).max(axis=1)
            bonus[facies] = -np.quantile(lead, 1 - np.clip(share, 0, 1))
    return (scores + bonus).argmax(axis=1).astype(np.uint8)


def nudge(field: Array, problem: Problem, rng: np.random.Generator) -> Array:
    """Brings each group of cells within its tolerance of its target. No new bodies arise."""
    control, count = problem.control, problem.image.facies_count
    if control.tolerances is None:
        return field
    groups = np.broadcast_to(control.groups, field.shape)
    cells = np.bincount((groups.astype(np.int32) * count + field).ravel(), minlength=control.targets.size).reshape(
        -1, count
    )
    errors = cells / np.maximum(cells.sum(axis=1, keepdims=True), 1) - control.targets
    worst = np.abs(errors).max(axis=1) * cells.any(axis=1)
    if (worst <= control.tolerances).all():
        return field
    from scipy.ndimage import gaussian_filter

    nearness = np.stack(
        [gaussian_filter((field == facies).astype(np.float32), _BLUR, truncate=3) for facies in range(count)], -1
    )
    scores = nearness + 0.05 * (field[..., None] == np.arange(count))
    scores += rng.random(scores.shape, np.float32) / 1000  # parts ties
    held = np.zeros(scores.shape, np.float32)
    held[(*problem.hard.cells.T, problem.hard.values)] = 1
    scores += 30 * gaussian_filter(held, (*_BLUR, 0))  # bodies stay around their wells
    nudged = field.copy()
    for group in np.flatnonzero(worst > control.tolerances):
        inside = groups == group
        nudged[inside] = balance(
            scores[inside], control.targets[group] + errors[group] * control.tolerances[group] / worst[group], rng
        )
    nudged = np.where(np.take_along_axis(nearness, nudged[..., None], -1)[..., 0] > 0, nudged, field)
    problem.hard.stamp(nudged)
    return nudged
