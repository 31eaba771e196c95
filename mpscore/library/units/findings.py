"""What was fitted to the units' contacts, in the user's words and units."""

import math

import numpy as np

from mpscore.io.wells.sites import some_of
from mpscore.library.boreholes.findings import bearing
from mpscore.library.units.evidence import Frame
from mpscore.model.grid import Grid
from mpscore.model.problem import Array
from mpscore.strata.chain import Fit

_LAGS, _UNCORRELATED = np.linspace(0, 10, 200), 0.05  # the practical range is where the correlation falls to that
_CLEAR_RATIO = 1.4
_FAR_OUT = 30  # times the usual local variance: a contact over five standard deviations out


def describe_surfaces(fit: Fit, frame: Frame, bores: Array, grid: Grid) -> list[str]:
    findings, turn = [], bearing(grid)
    for rank in range(len(fit.states[0].surfaces)):
        draws, index = [state.surfaces[rank] for state in fit.states], rank + 1
        usual = draws[0]._replace(shape=np.median([one.shape for one in draws], axis=0))
        deviation, coefficients = (
            np.median([one.deviation for one in draws]),
            np.array([one.coefficients for one in draws]),
        )
        is_met, is_bounded = (
            one[bores >= 0] for one in (fit.bounds.is_fixed[index], np.isfinite(fit.bounds.upper[index]))
        )
        text = f"The top of {frame.beds.units[index - frame.has_cover]} is met in {is_met.sum()} bores"
        text += f", and lies below {np.sum(is_bounded & ~is_met)} more" * bool(np.any(is_bounded & ~is_met))
        if index in fit.places.mapped:
            bias = np.median(coefficients[:, 0])
            text += f". It lies {bias:+.3g} above the depth map, whose error is {deviation:.2f} times that given"
        else:
            south, east = np.median(coefficients[:, 1:3], axis=0) / fit.scales.size / frame.side
            azimuth = (math.degrees(math.atan2(-east, south)) + turn) % 360
            text += (
                f". It follows {np.median(coefficients[:, 3:].sum(axis=1)):.0%} of the relief above it, dips a further "
                f"{100 * math.hypot(south, east):.2g}% towards {azimuth:.0f} degrees, and varies by {deviation:.3g}"
            )
        reach = usual.range * frame.side * np.interp(-_UNCORRELATED, -usual.model.correlation(_LAGS), _LAGS)
        if (ratio := math.exp(math.hypot(*usual.shape[1:3]))) > _CLEAR_RATIO:
            south, east = np.linalg.eigh(usual.model.metric)[1][:, 0]
            azimuth = (math.degrees(math.atan2(east, -south)) + turn) % 180
            text += f" over {reach * ratio**0.5:.4g} along {azimuth:.0f} degrees and {reach / ratio**0.5:.4g} across"
        else:
            text += f" over {reach:.4g}"
        findings.append(text + ("" if frame.erodes[index] else ". It laps onto the older units"))
    inflation = np.median([state.inflation for state in fit.states], axis=0)
    if (odd := ((inflation > _FAR_OUT) & fit.bounds.is_fixed).any(axis=0) & (bores >= 0)).any():
        names = some_of(frame.beds.names[bores[odd]])
        findings.append(f"A contact lies far from its neighbours' in {names}, as by a mispick or a fault")
    return findings
