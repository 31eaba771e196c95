"""What the model of one realization gives."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mpscore.library.flow.files import WELLS
from mpscore.library.flow.stresses import Screens
from mpscore.model.grid import Grid
from mpscore.model.problem import Array

SOLVED, DRY, FAILED = "solved", "a well runs dry", "did not converge"
MIN_DELIVERED = 0.95  # of a well's rate; with less it runs dry
_TERMS = {
    WELLS: "wells",
    "WEL": "wells",
    "MAW": "wells",
    "RCH": "recharge",
    "RCHA": "recharge",
    "RIV": "rivers",
    "DRN": "drains",
    "CHD": "fixed heads",
    "seepage": "seepage",
}


class Outcome(NamedTuple):
    status: str
    numbers: dict[str, float]  # for the table of balances
    #: Days to a well in each of the common layers, and last from the quickest depth. Infinite beyond the longest.
    times: Array
    heads: Array  # (row, col), and likewise the next
    drawdown: Array
    model: bytes = b""  # its files, zipped, if it is the one to keep

    @classmethod
    def failed(cls, model: bytes) -> "Outcome":
        return cls(FAILED, {}, np.zeros(0), np.zeros(0), np.zeros(0), model)


def balance_of(flows: Mapping[str, list[Array]], cubic_metres_a_day: float) -> dict[str, float]:
    numbers: dict[str, float] = {}
    for kind, records in flows.items():
        rates = np.concatenate([record["q"] for record in records]) * cubic_metres_a_day
        # Water that passes through a screen from one layer to another has not left the aquifer.
        rates = np.array([rates.sum()]) if kind in (WELLS, "MAW") else rates
        for way, total in (("in", rates[rates > 0].sum()), ("out", -rates[rates < 0].sum())):
            name = f"{_TERMS.get(kind, kind)} {way}"
            numbers[name] = numbers.get(name, 0) + abs(float(total))
    inflow, outflow = (sum(value for name, value in numbers.items() if name.endswith(way)) for way in (" in", " out"))
    return {**numbers, "discrepancy (%)": 200 * (inflow - outflow) / (inflow + outflow) if inflow + outflow else 0.0}


def open_lengths(interfaces: Array, limits: Array) -> Array:
    """Of a screen in each layer. One without a length counts for a little."""
    top, bottom = limits + np.array([1e-6, -1e-6])
    return np.nan_to_num(np.minimum(interfaces[:-1], top) - np.maximum(interfaces[1:], bottom)).clip(0)


def open_bore_heads(
    heads: Array, conductivity: Array, interfaces: Array, is_confined: bool, limits: Array | None = None
) -> Array:
    """The mean over the layers, weighted by their transmissivity below the water table, and within a screen."""
    top, bottom = (np.inf, -np.inf) if limits is None else limits + np.array([1e-6, -1e-6])
    tops = np.minimum(interfaces[:-1] if is_confined else np.minimum(interfaces[:-1], heads), top)
    weights = np.nan_to_num(conductivity * (tops - np.maximum(interfaces[1:], bottom)).clip(0) * np.isfinite(heads))
    totals = weights.sum(axis=0)
    return np.asarray((weights * np.nan_to_num(heads)).sum(axis=0) / np.where(totals > 0, totals, np.nan))


def misfit_of(observed: Screens, grid: Grid, heads: Array, conductivity: Array, is_confined: bool) -> dict[str, float]:
    """Modelled less observed."""
    interfaces, errors = np.broadcast_to(grid.layering.interfaces, (len(heads) + 1, *grid.shape[1:])), []
    for (_, row, col), limits, value in zip(
        grid.locate(observed.x, observed.y)[0], observed.limits, observed.values, strict=True
    ):
        column = (one[:, row, col] for one in (heads, conductivity, interfaces))
        errors.append(open_bore_heads(next(column), next(column), next(column), is_confined, limits) - value)
    wet = np.array(errors)[np.isfinite(errors)]
    mean, squares = (float(one.mean()) if len(wet) else np.nan for one in (wet, wet**2))
    return {"mean misfit": mean, "RMS misfit": squares**0.5, "dry observations": len(errors) - len(wet)}
