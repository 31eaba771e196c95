"""The `convert` command."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mpscore.catalog.exchange import Convert
from mpscore.io import delimited, geotiff, grdecl, gslib, modflow, vtk
from mpscore.io.paths import locate
from mpscore.io.projection import parse_crs
from mpscore.io.rasters import read_raster, read_sets, summary_subjects
from mpscore.io.sniffing import format_of
from mpscore.io.tables import is_table, read_table
from mpscore.io.wells.sites import positions
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array
from mpscore.model.raster import RasterData, band_names, with_layers
from mpscore.model.variable import Variable
from mpscore.workflows.run import Run

log = logging.getLogger(__name__)

_GRID_WRITERS: dict[str, Callable[[Mapping[str, Array], Grid, str], None]] = {
    **dict.fromkeys(gslib.SUFFIXES, gslib.write_grid),
    ".vtk": vtk.write_grid,
    ".ref": modflow.write_grid,
}
_ONE_MODEL = (".grdecl", ".ref", ".asc")


def run(run: Run, job: Convert) -> dict[str, float]:
    suffix, draft, crs = (
        Path(job.output).suffix.lower(),
        run.drafts[job.output],
        job.crs and parse_crs(job.crs).to_wkt(),
    )
    if (job.wells or job.seed is not None) and not job.properties:
        raise InputError("--wells and --seed are for properties that vary. Give --properties too.")
    if job.keyword and (job.properties or suffix != ".grdecl"):
        raise InputError("A keyword is for GRDECL without properties. Leave it out.")
    if suffix in (".csv", ".gpkg", *gslib.SUFFIXES) and (
        is_table(locate(job.input)) or _has_no_size(job.input, suffix)
    ):
        if job.realization or job.properties or job.layers:
            raise InputError(
                f"{job.input} holds points, which have no realizations, properties or layers. Leave those out."
            )
        _convert_points(job.input, suffix, crs, draft)
        return {}
    if suffix in (".csv", ".gpkg"):
        raise InputError(f"{job.input} holds a grid, and {suffix} is for points. Choose another format.")
    raster = _read(
        job.input, job.layers, job.realization or (1 if suffix in _ONE_MODEL else None), announce=not job.realization
    )
    grid = replace(raster.grid, crs=crs or raster.grid.crs)
    sets = raster.values.reshape(-1, *grid.shape)
    subjects = [name.removesuffix(", layer 1") for name in raster.band_names[:: grid.shape[0]]]
    if len(sets) == 1 or len(set(subjects) - {""}) < len(sets):
        kind = "facies" if Variable.detect(raster).legend else "value"
        subjects = [kind + f" {number + 1}" * (len(sets) > 1) for number in range(len(sets))]
    fields = dict(zip(subjects, sets, strict=True))
    columns = {}
    if job.properties:
        from mpscore.workflows.properties import property_fields

        numbers = [job.realization - 1] if job.realization else range(len(sets))
        site = (grid, Variable.detect(raster, "categorical"))
        columns = property_fields(job.properties, sets, numbers, site, job.wells, job.seed)
        fields = {
            name + f" {subject}" * (len(sets) > 1): field
            for name, values in columns.items()
            for subject, field in zip(subjects, values, strict=True)
        }
    if suffix == ".nc":
        _write_netcdf(raster, grid, fields, columns, bool(summary_subjects(job.input)), draft)
        return {}
    if suffix == ".grdecl":
        remarks: list[str] = []
        if not job.properties:
            fields, remarks = _as_keyword(raster, sets[0], job.keyword)
        grdecl.write_grid(fields, grid, draft, remarks)
        return {}
    if suffix in _GRID_WRITERS:
        _GRID_WRITERS[suffix](fields, grid, draft)
        return {}
    values = np.ma.stack(list(fields.values()))
    if suffix == ".npy":
        plain = (
            np.ma.filled(values.astype(np.result_type(values, np.float32)), np.nan)
            if np.ma.is_masked(values)
            else np.ma.getdata(values)
        )
        with open(draft, "wb") as file:
            np.save(file, plain[0] if len(plain) == 1 else plain)
        return {}
    result = RasterData(values.reshape(-1, *grid.shape[1:]), grid, band_names=band_names(list(fields), grid.shape[0]))
    if not job.properties and (variable := Variable.detect(raster)).legend:
        narrow = np.ma.masked_array(
            np.ma.filled(result.values, 0).astype(variable.dtype), np.ma.getmaskarray(result.values)
        )
        result = replace(result, values=narrow, legend=variable.legend)
    (geotiff.write_ascii if suffix == ".asc" else geotiff.write_raster)(result, draft)
    return {}


def _has_no_size(path: str, suffix: str) -> bool:
    """A GSLIB file that names no size can only be points, if points are asked for."""
    location = locate(path)
    return suffix in (".csv", ".gpkg") and format_of(location) == "gslib" and not gslib.names_size(location)


def _as_keyword(raster: RasterData, field: Array, keyword: str | None) -> tuple[dict[str, Array], list[str]]:
    """Under a name that simulators know, and what the reader should be told about it."""
    legend = Variable.detect(raster).legend
    if not legend:
        name = keyword or ("PORO" if field.min() >= 0 and field.max() <= 1 else "PERMX")
        log.log(logging.INFO if keyword else logging.WARNING, "The values are written as %s; see --keyword", name)
        return {name: field}, []
    name = keyword or "FIPNUM"
    remarks = [f"{name} {rank}: {entry.name} (code {code})" for rank, (code, entry) in enumerate(legend.items(), 1)]
    log.info("%s", "; ".join(remarks))
    ranks = np.searchsorted(list(legend), np.ma.getdata(field)) + 1
    return {name: np.ma.masked_array(ranks, np.ma.getmaskarray(field))}, remarks


def _write_netcdf(
    raster: RasterData,
    grid: Grid,
    fields: Mapping[str, Array],
    properties: Mapping[str, Array],
    is_summary: bool,
    path: str,
) -> None:
    from mpscore.io import netcdf

    sets, variable = raster.values.reshape(-1, *grid.shape), Variable.detect(raster)
    if properties:
        netcdf.write_grid(properties, grid, {}, path)
    elif is_summary and not raster.legend:
        netcdf.write_grid(fields, grid, {}, path)
    elif variable.legend:
        codes = np.ma.masked_array(np.ma.filled(sets, 0).astype(variable.dtype), np.ma.getmaskarray(sets))
        netcdf.write_grid({"facies": codes}, grid, variable.legend, path)
    else:
        netcdf.write_grid({"value": sets}, grid, {}, path)


def _read(path: str, layers: int | None, realization: int | None, announce: bool) -> RasterData:
    if realization and locate(path).file.lower().endswith((".tif", ".tiff")) and geotiff.is_ours(path):
        ensemble = read_sets(path, layers)  # the others stay on disk
        count, pick = len(ensemble), ensemble.__getitem__
        raster = RasterData(None, ensemble.grid, ensemble.legend, source=path)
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
    else:
        if texts := [name for name, column in columns.items() if column.dtype.kind == "U"]:
            log.warning("GSLIB files hold only numbers, so these fields are left out: %s", ", ".join(texts))
        gslib.write_points({name: column for name, column in columns.items() if name not in texts}, draft)
