"""The `convert` command."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mpscore.io import delimited, geotiff, grdecl, gslib, modflow, vtk
from mpscore.io.paths import locate
from mpscore.io.projection import parse_crs
from mpscore.io.rasters import read_ensemble, read_raster
from mpscore.io.tables import is_table, read_table
from mpscore.io.wells import positions
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array
from mpscore.model.raster import Raster, band_names, with_layers
from mpscore.model.variable import Variable
from mpscore.workflows.run import Run

log = logging.getLogger(__name__)

_GRID_WRITERS: dict[str, Callable[[Mapping[str, Array], Grid, str], None]] = {
    **dict.fromkeys(gslib.SUFFIXES, gslib.write_grid),
    ".vtk": vtk.write_grid,
    ".grdecl": grdecl.write_grid,
    ".ref": modflow.write_grid,
}
_ONE_MODEL = (".grdecl", ".ref", ".asc")


def run(
    run: Run,
    *,
    input: str,
    output: str,
    realization: int | None,
    properties: str | None,
    layers: int | None,
    crs: str | None,
) -> dict[str, float]:
    suffix, draft, crs = Path(output).suffix.lower(), run.drafts[output], crs and parse_crs(crs).to_wkt()
    if is_table(locate(input)):
        if realization or properties or layers:
            raise InputError(
                f"{input} holds points, which have no realizations, properties or layers. Leave those out."
            )
        _convert_points(input, suffix, crs, draft)
        return {}
    if suffix in (".csv", ".gpkg"):
        raise InputError(f"{input} holds a grid, and {suffix} is for points. Choose another format.")
    raster = _read(input, layers, realization or (1 if suffix in _ONE_MODEL else None), announce=not realization)
    grid = replace(raster.grid, crs=crs or raster.grid.crs)
    sets = raster.values.reshape(-1, *grid.shape)
    subjects = [name.removesuffix(", layer 1") for name in raster.band_names[:: grid.shape[0]]]
    if len(sets) == 1 or len(set(subjects) - {""}) < len(sets):
        kind = "facies" if Variable.detect(raster).legend else "value"
        subjects = [kind + f" {number + 1}" * (len(sets) > 1) for number in range(len(sets))]
    fields = dict(zip(subjects, sets, strict=True))
    if properties:
        columns = _property_lookup(properties, Variable.detect(raster, "categorical"))
        fields = {
            name + f" {subject}" * (len(sets) > 1): look_up(field)
            for name, look_up in columns.items()
            for subject, field in fields.items()
        }
    if suffix in _GRID_WRITERS:
        _GRID_WRITERS[suffix](fields, grid, draft)
        return {}
    values = np.ma.stack(list(fields.values()))
    if suffix == ".npy":
        plain = np.ma.filled(values.astype(np.float32), np.nan) if np.ma.is_masked(values) else np.ma.getdata(values)
        with open(draft, "wb") as file:
            np.save(file, plain[0] if len(plain) == 1 else plain)
        return {}
    result = Raster(values.reshape(-1, *grid.shape[1:]), grid, band_names=band_names(list(fields), grid.shape[0]))
    if not properties and (variable := Variable.detect(raster)).legend:
        narrow = np.ma.masked_array(
            np.ma.filled(result.values, 0).astype(variable.dtype), np.ma.getmaskarray(result.values)
        )
        result = replace(result, values=narrow, legend=variable.legend)
    (geotiff.write_ascii if suffix == ".asc" else geotiff.write_raster)(result, draft)
    return {}


def _read(path: str, layers: int | None, realization: int | None, announce: bool) -> Raster:
    if realization and locate(path).file.lower().endswith((".tif", ".tiff")) and geotiff.is_ours(path):
        ensemble = read_ensemble(path, layers=layers)  # the others stay on disk
        count, pick = len(ensemble), ensemble.__getitem__
        raster = Raster(None, ensemble.grid, ensemble.legend, source=path)
    else:
        raster = read_raster(path)
        if layers:
            raster = replace(raster, grid=with_layers(raster.grid, layers, len(raster.values), path), band_names=())
        sets = raster.values.reshape(-1, *raster.grid.shape)
        count, pick = len(sets), sets.__getitem__
    if not realization:
        return raster
    if realization > count:
        raise InputError(f"{path} has {count} realizations, and no number {realization}. Choose another.")
    if announce and count > 1:
        log.warning(
            "This format holds one model, so the first of %d is written. Choose another with --realization", count
        )
    return replace(raster, values=pick(realization - 1), band_names=())


def _property_lookup(path: str, variable: Variable) -> dict[str, Callable[[Array], Array]]:
    """For each column after the facies', a function from a field of facies to its values."""
    table = read_table(path)
    key, *names = [name for name in table.columns if name.lower() != "fid"] or [""]
    if not names:
        raise InputError(f"{table.source} needs a column of facies, and then a column for each property.")
    listed = [text.casefold() for text in table.texts(key)]
    rows = []
    for code in variable.codes.tolist():
        found = [row for row, text in enumerate(listed) if text in (str(code), variable.legend[code].name.casefold())]
        if len(found) != 1:
            raise InputError(
                f"{table.source} has {len(found)} rows for the facies {variable.legend[code].name}. Give it one."
            )
        rows += found

    def look_up(values: Array) -> Callable[[Array], Array]:
        if np.isnan(values).any():
            raise InputError(f"{table.source} has an empty cell for a facies in use. Fill it in.")
        return lambda field: np.ma.masked_array(
            values.take(variable.encode(field, ""), mode="clip"), np.ma.getmaskarray(field)
        )

    return {name: look_up(table.numbers(name)[rows]) for name in names}


def _convert_points(path: str, suffix: str, crs: str | None, draft: str) -> None:
    table = read_table(path)
    if not len(table):
        raise InputError(f"{table.source} has no rows. Check the file.")
    x, y, z = positions(table)
    columns: dict[str, Any] = {"x": x, "y": y, **({} if z is None else {"z": z})}
    for name in table.columns:
        if name.lower() not in (*columns, "fid"):
            columns[name] = table.numbers(name) if table.holds_numbers(name) else table.texts(name)
    if suffix == ".gpkg":
        from mpscore.io.vector import write_points

        write_points(columns, crs or table.crs, "points", draft)
    elif suffix == ".csv":
        delimited.write_table(
            [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)], draft
        )
    elif suffix in gslib.SUFFIXES:
        if texts := [name for name, column in columns.items() if column.dtype.kind == "U"]:
            log.warning("GSLIB files hold only numbers, so these fields are left out: %s", ", ".join(texts))
        gslib.write_points({name: column for name, column in columns.items() if name not in texts}, draft)
    else:
        raise InputError(f"{path} holds points, and {suffix} is for grids. Choose .gpkg, .csv or .gslib.")
