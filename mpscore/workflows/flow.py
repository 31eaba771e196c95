"""The `flow` command."""

import contextlib
import io
import json
import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely
from rasterio.features import shapes
from rasterio.transform import Affine

from mpscore import __version__
from mpscore.analysis.units import as_units
from mpscore.catalog.flow import Flow
from mpscore.io.delimited import write_table
from mpscore.io.geotiff import write_raster
from mpscore.io.rasters import read_ensemble
from mpscore.io.vector import write_shapes
from mpscore.library.checks.ensembles import check_bands_are_realizations
from mpscore.library.flow.hydraulics import Hydraulics
from mpscore.library.flow.outcome import Outcome
from mpscore.library.flow.own_model import OwnModel
from mpscore.library.flow.results import FlowResults
from mpscore.library.flow.stresses import FlowChoices
from mpscore.library.flow.study import FlowStudy
from mpscore.library.memory import digest_of
from mpscore.model.errors import InputError
from mpscore.model.raster import EnsembleData, RasterData
from mpscore.workflows.provenance import sources_of
from mpscore.workflows.resuming import SetAside
from mpscore.workflows.run import Run

log = logging.getLogger(__name__)

_TRACKED = {"output", "zones", "capture"}
_NOT_INPUTS = {"threads", "scheduler", "resume", "levels"}


def run(run: Run, job: Flow) -> dict[str, float]:
    wanted, ensemble = {name: run.drafts[path] for name, path in job.outputs().items()}, _read(job)
    if not wanted:
        raise InputError("No output is chosen. Give --output, --heads or another.")
    if job.keep and (job.keep > len(ensemble) or not job.kept_model):
        raise InputError(f"--keep needs --kept-model, and one of the {len(ensemble)} realizations. Correct it.")
    hydraulics = Hydraulics(ensemble, job.pick(("conductivity", "anisotropy", "porosity")), job.properties, job.seed)
    study = FlowStudy(
        ensemble, hydraulics, job.part(FlowChoices), job.years if wanted.keys() & _TRACKED else [], "drawdown" in wanted
    )
    sources, kept = sources_of(job), (job.keep or 1) - 1 if job.kept_model else None
    settings = {name: value for name, value in job.values().items() if name not in _NOT_INPUTS}
    own = study.solver.template.files if isinstance(study.solver, OwnModel) else {}
    inputs = digest_of(__version__, settings, [entry.get("features") or entry["sha256"] for entry in sources], own)
    earlier = SetAside(next(iter(job.outputs().values())), inputs)
    there = earlier.reopen(0)[1] if job.resume else set()
    if there:
        log.info("%d realizations are solved already", len(there))
    results, missing = study.new_results(), [index for index in range(len(ensemble)) if index not in there]
    with contextlib.closing(study.outcomes(missing, job.threads, job.scheduler, run.progress, kept)) as fresh:
        for index in range(len(ensemble)):
            outcome = _unpacked(earlier.get(index)) if index in there else next(fresh)
            if index not in there and earlier.is_due:
                earlier.keep(index, _packed(outcome), 0)
            if outcome.model:
                Path(wanted["kept_model"]).write_bytes(outcome.model)
            results._add(outcome)
    numbers = results._finish()
    run.afterwards.append(earlier.discard)
    record = {**run.record, "version": __version__, "sources": sources, "warnings": results.warnings}
    _write(results, wanted, job.levels, record)
    return numbers


def _read(job: Flow) -> EnsembleData:
    is_facies = job.conductivity or job.properties
    ensemble = read_ensemble(job.ensemble, layers=job.layers, type="auto" if is_facies else "continuous")
    if not is_facies and (own := read_ensemble(job.ensemble, layers=job.layers)).legend and (own.job or own.grid.units):
        ensemble = own
    ensemble, grid = as_units(ensemble), ensemble.grid
    if not job.layers:
        check_bands_are_realizations(ensemble)
    if job.thickness and grid.surfaces is not None:
        raise InputError(f"{ensemble.source} has layers between surfaces. Leave out --thickness.")
    if not (job.thickness or job.own_model) and grid.surfaces is None and grid.top is None and grid.thickness == 1:
        raise InputError(
            f"{ensemble.source} does not say how thick its layers are, which sets the zone's size. Give --thickness."
        )
    return replace(ensemble, grid=replace(grid, thickness=job.thickness)) if job.thickness else ensemble


def _packed(outcome: Outcome) -> bytes:
    content, about = io.BytesIO(), json.dumps([outcome.status, outcome.numbers])
    np.savez(
        content, np.array(about), outcome.times, outcome.heads, outcome.drawdown, np.frombuffer(outcome.model, np.uint8)
    )
    return content.getvalue()


def _unpacked(content: bytes) -> Outcome:
    about, times, heads, drawdown, model = np.load(io.BytesIO(content)).values()
    status, numbers = json.loads(str(about))
    return Outcome(status, numbers, times, heads, drawdown, model.tobytes())


def _write(results: FlowResults, paths: dict[str, str], levels: Sequence[float], record: dict[str, object]) -> None:
    makers = {
        "output": results.capture_map,
        "capture": results.capture,
        "heads": results.heads,
        "drawdown": results.drawdown,
    }
    for name in makers.keys() & paths.keys():
        write_raster(makers[name](), paths[name], "capture" if name in _TRACKED else "", record)
    if "zones" in paths:
        _write_zones(results.capture_map(), results.years, levels, paths["zones"])
    if "balance" in paths:
        headings = list(dict.fromkeys(name for row in results.balances for name in row))
        write_table([{name: row.get(name) for name in headings} for row in results.balances], paths["balance"])


def _write_zones(capture: RasterData, years: Sequence[float], levels: Sequence[float], path: str) -> None:
    """The largest come first, so that the others are drawn on top."""
    rows = []
    for time, band in reversed(list(zip(years, capture.values, strict=True))):
        for level in sorted(levels):
            inside = np.ma.filled(band >= level - 1e-6, False)
            parts = [
                shapely.geometry.shape(one)
                for one, _ in shapes(inside.astype(np.uint8), inside, transform=Affine(*capture.grid.affine))
            ]
            rows += [(part, time, level, part.area) for part in parts]
            log.info(
                "Within %g year%s, with a probability of %g or more: an area of %s",
                time,
                "s" * (time != 1),
                level,
                f"{shapely.area(parts).sum() if parts else 0:,.0f}",
            )
    polygons, *columns = (np.array([row[rank] for row in rows]) for rank in range(4))
    write_shapes(
        polygons.astype(object),
        dict(zip(("years", "probability", "area"), columns, strict=True)),
        capture.grid.crs,
        "zones",
        path,
    )
