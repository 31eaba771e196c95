"""What each row of the wells says of the variable: one value, a choice of facies, or bounds."""

import re
from typing import NamedTuple

import numpy as np

from mpscore.io.wells.descriptions import principal_soil
from mpscore.io.wells.names import is_described, list_names, tally_names
from mpscore.io.wells.soil_names import MADE_GROUND, TOPSOIL
from mpscore.model.errors import InputError, UnknownNamesError
from mpscore.model.problem import Array
from mpscore.model.variable import Variable
from mpscore.model.wells import Wells

_COVERS = (MADE_GROUND.name, TOPSOIL.name)  # skipped where the image lacks them
_BOUND = re.compile(r"\s*([<>])=?\s*(.+)")


class Readings(NamedTuple):
    numbers: Array  # of the rows that are certain; NaN for the others
    uncertain: Array
    #: `(row, facies)` that are allowed, or `(row, 2)` bounds.
    allowed: Array
    trust: Array


def alternatives(text: str) -> list[str]:
    return [part.strip() for part in re.split(r"\s+or\s+|[/|]", text, flags=re.IGNORECASE)]


def read(wells: Wells, variable: Variable) -> Readings:
    trust = np.ones(len(wells)) if wells.trust is None else np.nan_to_num(wells.trust, nan=1)
    numbers, allowed, is_open = (_facies if variable.legend else _values)(wells, variable)
    uncertain = is_open | (np.isfinite(numbers) & (trust < 1))
    return Readings(np.where(uncertain, np.nan, numbers), uncertain, allowed, trust)


def _facies(wells: Wells, variable: Variable) -> tuple[Array, Array, Array]:
    if wells.lower is not None or wells.upper is not None:
        raise InputError("--lower and --upper are for continuous values. For facies, write such as 'sand or gravel'.")
    if wells.values.dtype.kind == "f":
        if wells.trust is not None:  # refuses a code that the image lacks
            variable.encode(np.ma.masked_where(~(wells.trust < 1) | np.isnan(wells.values), wells.values), wells.source)
        return wells.values, wells.values[:, None] == variable.codes, np.zeros(len(wells), np.bool_)
    texts, which = np.unique(wells.values.astype(str), return_inverse=True)
    allowed, unknown = np.zeros((len(texts), len(variable.codes)), np.bool_), np.zeros(len(texts), np.bool_)
    for row, text in enumerate(texts.tolist()):
        parts = [text] if variable.find(text) is not None else alternatives(text) if text.strip() else []
        found = [index for part in parts if (index := variable.find(part)) is not None]
        allowed[row, found], unknown[row] = True, len(found) < len(parts)
    if unknown.any() and is_described(wells):
        for row in np.flatnonzero(unknown).tolist():
            soil = principal_soil(str(texts[row]))
            found = [index for name in soil[:2] if name and (index := variable.find(name)) is not None][:1]
            allowed[row], unknown[row] = (
                np.isin(np.arange(allowed.shape[1]), found),
                not (found or soil.facies in _COVERS),
            )
    if unknown.any():
        names = tally_names(wells.subset(unknown[which]))
        raise UnknownNamesError(
            f"{wells.source} names the facies {list_names(names)}, but the training image has only "
            f"{variable.listed}. Give each name a facies in --facies-table, where an empty one skips it, "
            "or name the image's facies with --legend.",
            names,
            [entry.name for entry in variable.legend.values()],
        )
    counts = allowed.sum(axis=1)
    return (
        np.where(counts == 1, variable.codes[allowed.argmax(axis=1)], np.nan)[which],
        allowed[which],
        counts[which] > 1,
    )


def _values(wells: Wells, variable: Variable) -> tuple[Array, Array, Array]:
    """A text such as "<0.5" is a bound too."""
    lower, upper = (np.full(len(wells), np.nan) if one is None else one for one in (wells.lower, wells.upper))
    if wells.values.dtype.kind == "f":
        numbers = wells.values
    else:
        texts = wells.values.astype(str).tolist()
        signs, plain = np.transpose(
            [found.groups() if (found := _BOUND.fullmatch(text)) else ("", text) for text in texts]
        )
        numbers = variable.numbers_for(plain, wells.source)
        lower, upper = np.where(signs == ">", numbers, lower), np.where(signs == "<", numbers, upper)
        numbers = np.where(signs == "", numbers, np.nan)
    if (beyond := (numbers < lower) | (numbers > upper)).any():
        raise InputError(f"{wells.source}: the value {numbers[beyond][0]:g} lies outside its own bounds. Correct it.")
    bounds = np.column_stack([np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)])
    is_open = np.isnan(numbers) & np.isfinite(bounds).any(axis=1)
    return numbers, np.where(np.isfinite(numbers)[:, None], numbers[:, None], bounds), is_open
