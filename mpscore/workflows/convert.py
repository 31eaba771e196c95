"""The `convert` command."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mpscore.analysis.units import as_units, common_grid, resampled, unit_numbers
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
from mpscore.model.legend import unit_legend
from mpscore.model.problem import Array
from mpscore.model.raster import EnsembleData, RasterData, band_names, with_layers
from mpscore.model.variable import Variable
from mpscore.results import Ensemble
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
    if _is_our_geotiff(job.input) and ((whole := read_sets(job.input, job.layers)).surfaces or whole.tops_of):
        _convert_units(job, replace(whole, grid=replace(whole.grid, crs=crs or whole.grid.crs)), suffix, draft)
        return {}
    raster = _read(job.input, job.layers, job.realization, suffix in _ONE_MODEL)
    grid = replace(raster.grid, crs=crs or raster.grid.crs)
    sets = raster.values.reshape(-1, *grid.shape)
    subjects = [name.removesuffix(", layer 1") for name in raster.band_names[:: grid.shape[0]]]
    if len(sets) == 1 or len(set(subjects) - {""}) < len(sets):
        kind = "facies" if Variable.detect(raster).legend else "value"
        subjects = [kind + f" {number + 1}" * (len(sets) > 1) for number in range(len(sets))]
    fields = dict(zip(subjects, sets, strict=True))
    columns = {}
    if job.properties:
        from mpscore.library.properties import Properties

        numbers = [job.realization - 1] if job.realization else range(len(sets))
        properties = Properties(job.properties, Variable.detect(raster, "categorical"), grid, job.wells, job.seed)
        drawn = [properties.draw(field, grid, number) for field, number in zip(sets, numbers, strict=True)]
        columns = {name: np.ma.stack([one[name] for one in drawn]) for name in properties.names}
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
    _write_fields(fields, grid, Variable.detect(raster) if not job.properties else None, suffix, draft)
    return {}


def _write_fields(fields: Mapping[str, Array], grid: Grid, variable: Variable | None, suffix: str, path: str) -> None:
    if suffix in _GRID_WRITERS:
        return _GRID_WRITERS[suffix](fields, grid, path)
    values = np.ma.stack(list(fields.values()))
    if suffix == ".npy":
        has_gaps = np.ma.is_masked(values)
        plain = np.ma.filled(
            values.astype(np.result_type(values, np.float32)) if has_gaps else values, np.nan if has_gaps else 0
        )
        with open(path, "wb") as file:
            return np.save(file, plain[0] if len(plain) == 1 else plain)
    result = RasterData(values.reshape(-1, *grid.shape[1:]), grid, band_names=band_names(list(fields), grid.shape[0]))
    if variable and variable.legend:
        narrow = np.ma.filled(result.values, 0).astype(variable.dtype)
        result = replace(
            result, values=np.ma.masked_array(narrow, np.ma.getmaskarray(result.values)), legend=variable.legend
        )
    return (geotiff.write_ascii if suffix == ".asc" else geotiff.write_raster)(result, path)


def _convert_units(job: Convert, whole: EnsembleData, suffix: str, path: str) -> None:
    """A format that cannot follow one realization's surfaces gets layers that all realizations share."""
    from mpscore.library.properties import Properties

    follows = suffix in (".ref", ".grdecl", ".vtk")
    number = _chosen(job.realization, len(whole), follows, whole.source)
    numbers = list(range(len(whole))) if number is None else [number]
    if suffix in (".tif", ".tiff") and not job.properties:
        return geotiff.write_whole(Ensemble(**vars(whole))[numbers], path)
    model = as_units(whole)
    variable, grid = (
        Variable(np.array(list(model.legend)), model.legend),
        model.grid_of(numbers[0]) if follows else common_grid(model),
    )
    properties = Properties(job.properties, variable, model.grid, job.wells, job.seed) if job.properties else None
    names, sets = [unit.name for unit in model.grid.units], dict[str, list[Array]]()
    log.info(
        "The units are numbered from the top: %s", ", ".join(f"{code} {name}" for code, name in enumerate(names, 1))
    )
    for index in numbers:
        field, own = model[index], model.grid_of(index)
        drawn = properties.draw(field, own, index) if properties else {"facies" if model.legend else "value": field}
        for name, values in ({**drawn, "unit": unit_numbers(field, own)} if suffix != ".npy" else drawn).items():
            sets.setdefault(name, []).append(values if follows else resampled(values, own, grid))
    if suffix == ".nc":
        from mpscore.io import netcdf

        legends = {"facies": model.legend, "unit": unit_legend(names)}
        return netcdf.write_grid({name: np.ma.stack(some) for name, some in sets.items()}, grid, legends, path)
    fields = {
        name + f" realization {index + 1}" * (len(numbers) > 1): values
        for name, some in sets.items()
        for index, values in zip(numbers, some, strict=True)
    }
    if suffix != ".grdecl":
        return _write_fields(fields, grid, None, suffix, path)
    units, remarks = {"FIPUNIT": fields.pop("unit")}, list[str]()
    if not properties:
        fields, remarks = _as_keyword(RasterData(field, grid, model.legend), field, job.keyword)
    remarks += [f"FIPUNIT {code}: {name}" for code, name in enumerate(names, 1)]
    return grdecl.write_grid({**fields, **units}, grid, path, remarks)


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
        netcdf.write_grid({"facies": codes}, grid, {"facies": variable.legend}, path)
    else:
        netcdf.write_grid({"value": sets}, grid, {}, path)


def _is_our_geotiff(path: str) -> bool:
    location = locate(path)
    return not location.options and location.file.lower().endswith((".tif", ".tiff")) and geotiff.is_ours(path)


def _chosen(realization: int | None, count: int, holds_one: bool, path: str) -> int | None:
    """The index of the one to write; None for all."""
    if realization and realization > count:
        raise InputError(f"{path} has {count} realizations, and no number {realization}. Choose another.")
    if holds_one and not realization and count > 1:
        log.warning(
            "This format holds one model, so the first of %d is written. Choose another with --realization", count
        )
    return realization - 1 if realization else 0 if holds_one else None


def _read(path: str, layers: int | None, realization: int | None, holds_one: bool) -> RasterData:
    if (realization or holds_one) and _is_our_geotiff(path):
        ensemble = read_sets(path, layers)  # the others stay on disk
        count, pick = len(ensemble), ensemble.__getitem__
        raster = RasterData(None, ensemble.grid, ensemble.legend, source=path)
    else:
        raster = read_raster(path)
        if layers:
            raster = replace(raster, grid=with_layers(raster.grid, layers, len(raster.values), path), band_names=())
        sets = raster.values.reshape(-1, *raster.grid.shape)
        count, pick = len(sets), sets.__getitem__
    index = _chosen(realization, count, holds_one, path)
    return raster if index is None else replace(raster, values=pick(index), band_names=())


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
