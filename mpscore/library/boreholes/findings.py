"""What was fitted to the logs, in the user's words and units."""

import math

import numpy as np

from mpscore.fitting import Fit
from mpscore.library.boreholes.used_logs import UsedLogs
from mpscore.library.problem_setup.noisy_logs import describe_errors
from mpscore.model.columns import Columns
from mpscore.model.grid import Grid
from mpscore.model.variable import Variable

_CLEAR_TREND = 0.05  # of the variance
_CLEAR_RATIO, _CLEAR_DIRECTION = 1.3, 0.7  # the second is the length of the plausible directions' mean


def bearing(grid: Grid) -> float:
    """Degrees clockwise from north to the direction of the grid's first row."""
    _, east, _, _, north, _ = grid.affine
    return math.degrees(math.atan2(-east, -north))


def describe_fit(
    fit: Fit, columns: Columns, used: UsedLogs, grid: Grid, variable: Variable, fits_errors: bool
) -> list[str]:
    continuity, cell = fit.body_split.continuity, math.sqrt(math.prod(grid.cell_size))
    names = [variable.name_of(code) for code in variable.codes.tolist()]
    beds = [pair for pair in zip(names, used.bed_thickness, strict=True) if np.isfinite(pair[1])]
    findings = [
        f"The model rests on {len(used.bores)} bores",
        f"Allowing for clustering, the logs have {variable.describe(fit.curve.proportions)}",
        "Their beds are on average " + ", ".join(f"{thickness:.3g} thick ({name})" for name, thickness in beds),
    ]
    if len(names) > 2:
        below = np.einsum("clu,cld->ud", columns.indicators[:, :-1], columns.indicators[:, 1:]) * (
            1 - np.eye(len(names))
        )
        pairs = (
            f"{name} on {names[lower]}"
            for name, lower, count in zip(names, below.argmax(axis=1), below.max(axis=1), strict=True)
            if count
        )
        findings.append("Most often there lies " + ", ".join(pairs))
    along, across = continuity.range * cell * np.sqrt(continuity.ratio) ** np.array([1, -1])
    doubled = np.array([one.azimuth for one in fit.body_split.plausible]) * 2
    if continuity.ratio > _CLEAR_RATIO and np.hypot(np.sin(doubled).mean(), np.cos(doubled).mean()) > _CLEAR_DIRECTION:
        azimuth = (math.degrees(continuity.azimuth) + bearing(grid)) % 180
        findings.append(
            f"Beds carry about {along:.4g} along {azimuth:.0f} degrees (--azimuth), and {across:.4g} across"
        )
    else:
        findings.append(f"Beds carry about {continuity.range * cell:.4g}, in no clear direction (--azimuth)")
    low, high = np.quantile([one.range * cell for one in fit.body_split.plausible], (0.1, 0.9))
    findings.append(f"The logs allow a mean range from {low:.3g} to {high:.3g}, and each realization takes its own")
    if fits_errors:
        findings.append(describe_errors(fit.error_rate))
    if fit.curve.by_layer is not None:
        findings.append(f"The proportions change with depth, which explains {fit.curve.explained:.0%} of the variation")
    if continuity.trend > _CLEAR_TREND:
        reach = continuity.trend_range * cell
        findings.append(f"They change across the site over about {reach:.4g}, which explains {continuity.trend:.0%}")
    return findings


def describe_setting(fit: Fit, setting: str, reason: str, grid: Grid, variable: Variable) -> str:
    name, cell = variable.name_of(int(variable.codes[fit.body])), math.sqrt(math.prod(grid.cell_size))
    shape = f"channels in {fit.channels:.0%} of the realizations, and else sheets" if 0 < fit.channels < 1 else setting
    finding = f"The bodies of {name} (--facies) are {shape}, {reason} (--setting)"
    depth = fit.rivers.depth * float(np.nanmedian(grid.layer_thickness))
    return finding + f". A channel is about {fit.rivers.width * cell:.3g} wide and {depth:.3g} deep" * (
        fit.channels > 0
    )
