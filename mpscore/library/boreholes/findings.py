"""What was fitted to the logs, in the user's words and units."""

import math

import numpy as np

from mpscore.fitting import Fit
from mpscore.library.boreholes.used_logs import UsedLogs
from mpscore.model.grid import Grid
from mpscore.model.variable import Variable

_CLEAR_TREND = 0.05  # of the variance


def bearing(grid: Grid) -> float:
    """Degrees clockwise from north to the direction of the grid's first row."""
    _, east, _, _, north, _ = grid.affine
    return math.degrees(math.atan2(-east, -north))


def describe_fit(fit: Fit, used: UsedLogs, grid: Grid, variable: Variable) -> list[str]:
    continuity, cell = fit.continuity, math.sqrt(math.prod(grid.cell_size))
    names = [variable.name_of(code) for code in variable.codes.tolist()]
    beds = [pair for pair in zip(names, used.bed_thickness, strict=True) if np.isfinite(pair[1])]
    findings = [
        f"The model rests on {len(used.bores)} bores",
        f"Allowing for clustering, the logs have {variable.describe(fit.curve.proportions)}",
        "Their beds are on average " + ", ".join(f"{thickness:.3g} thick ({name})" for name, thickness in beds),
    ]
    if len(names) > 2:
        below = (fit.beds.occupancy[..., None] * fit.beds.probabilities).sum(axis=1) * (1 - np.eye(len(names)))
        pairs = (f"{name} on {names[lower]}" for name, lower in zip(names, below.argmax(axis=1), strict=True))
        findings.append("Most often there lies " + ", ".join(pairs))
    along, across = continuity.range * cell * np.sqrt(continuity.ratio) ** np.array([1, -1])
    if continuity.ratio > 1:
        azimuth = (continuity.azimuth + bearing(grid)) % 180
        findings.append(
            f"Beds carry about {along:.4g} along {azimuth:.0f} degrees (--azimuth), and {across:.4g} across"
        )
    else:
        findings.append(f"Beds carry about {along:.4g}, in no clear direction (--azimuth)")
    if continuity.is_noisy:
        agreement = (1 - continuity.trend) * continuity.of_bodies(np.zeros(1), np.ones(1))[0] + continuity.trend
        findings.append(
            f"Even logs in neighbouring cells share only {agreement:.0%} of their variation, so none is trusted far"
        )
    if fit.curve.by_layer is not None:
        findings.append(f"The proportions change with depth, which explains {fit.curve.explained:.0%} of the variation")
    if continuity.trend > _CLEAR_TREND:
        reach = continuity.trend_range * cell
        findings.append(f"They change across the site over about {reach:.4g}, which explains {continuity.trend:.0%}")
    return findings
