"""What a table says of each row besides its value: trust, error rates, bounds, connections and joint variables."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mpscore.io.table import Table
from mpscore.io.wells.options import WellOptions
from mpscore.model.errors import InputError
from mpscore.model.limits import MAX_ERROR_RATE
from mpscore.model.problem import Array
from mpscore.model.wells import Wells

#: The fields in which our own layers keep them, and which need therefore not be named again.
OWN_FIELDS = {
    "trust": "trust",
    "lower": "lower_bound",
    "upper": "upper_bound",
    "connected": "connected",
    "error_field": "error_rate",
}


def own_columns(wells: Wells) -> dict[str, Array]:
    columns = zip(
        OWN_FIELDS.values(), (wells.trust, wells.lower, wells.upper, wells.connected, wells.error_rate), strict=True
    )
    return {name: column for name, column in columns if column is not None}


def with_own_fields(options: WellOptions, table: Table) -> WellOptions:
    found: dict[str, Any] = {
        role: name for role, name in OWN_FIELDS.items() if name in table.columns and not getattr(options, role)
    }
    return replace(options, **found)


def named_in(options: WellOptions) -> list[str]:
    return [name for name in (*(getattr(options, role) for role in OWN_FIELDS), *(options.also_fields or ())) if name]


def add_remarks(wells: Wells, options: WellOptions, tables: Sequence[Table], collar_rows: Array) -> Wells:
    """`wells` has an entry for each row of the first table. A second is the collars, which speak for whole wells."""

    def column(name: str, as_text: bool = False) -> Array:
        table = next((one for one in tables if one.match(name)), tables[0])
        values = (table.texts if as_text else table.numbers)(table.require(name))
        return values if table is tables[0] else np.append(values, "" if as_text else np.nan)[collar_rows]

    trust, lower, upper, rates = (
        column(name) if name else None for name in (options.trust, options.lower, options.upper, options.error_field)
    )
    for wrong, fault in (
        (
            None if trust is None else (trust < 0) | (trust > 1),
            "a trust outside 0 to 1. Give it as a probability, such as 0.8",
        ),
        (
            None if rates is None else (rates < 0) | (rates > MAX_ERROR_RATE),
            f"an error rate outside 0 to {MAX_ERROR_RATE}. Give it as a fraction, such as 0.07",
        ),
        (None if lower is None or upper is None else lower > upper, "a lower bound above the upper one. Correct it"),
    ):
        if wrong is not None and wrong.any():
            raise InputError(f"{wells.source}, row {tables[0].row_numbers[int(wrong.argmax())]}, has {fault}.")
    measured = [column(name) if name else np.full(len(wells), np.nan) for name in options.also_fields or ()]
    return replace(
        wells,
        trust=trust,
        error_rate=rates,
        lower=lower,
        upper=upper,
        connected=column(options.connected, as_text=True) if options.connected else None,
        also=np.column_stack(measured) if measured else None,
    )
