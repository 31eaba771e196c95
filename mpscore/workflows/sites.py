"""The `sites` command."""

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np

from mpscore.analysis.summary import is_one_of
from mpscore.catalog.decisions import Sites
from mpscore.io.delimited import write_table
from mpscore.io.geotiff import write_raster
from mpscore.io.headings import fitting
from mpscore.io.vector_maps.features import POINTS, Features
from mpscore.io.wells.sites import some_of
from mpscore.library.counting import Counted, read_model
from mpscore.library.sites import Columns, forecast_sites
from mpscore.model.errors import InputError
from mpscore.model.legend import Facies
from mpscore.model.problem import Array
from mpscore.model.progress import part_of
from mpscore.model.raster import EnsembleData
from mpscore.workflows.run import Run

log = logging.getLogger(__name__)

_MAX_DRAWN = 10


def run(run: Run, job: Sites) -> dict[str, float]:
    wanted = {name: run.drafts[path] for name, path in job.outputs().items()}
    if not wanted or (not job.points and "maps" not in wanted):
        raise InputError("Give --points and an output for them, such as --output; or give --maps.")
    if not job.points and (lost := wanted.keys() - {"maps", "ranked"}):
        raise InputError(f"--{min(lost)} needs candidate sites. Give --points.")
    ensemble = read_model(job.ensemble, job.layers, job.layer_thickness)
    names = ("min_thickness", "facies", "threshold", "max_depth", "cover_facies", "conductivity", "exclude")
    forecast, share = forecast_sites(ensemble, **job.pick(names)), 0.3 if "maps" in wanted else 1
    fields: dict[str, Array] = dict.fromkeys(("x", "y", "rank"), np.zeros(0))
    if job.points:
        own, labels = _read_points(job.points, ensemble)
        columns = Columns.at(ensemble, own["x"], own["y"], part_of(run.progress, 0, share))
        found = {**forecast.of_columns(columns), "min_thickness": np.full(len(labels), job.min_thickness)}
        if not columns.inside.any():
            raise InputError(f"{job.points}: no point lies inside {ensemble.source}. Check their CRS.")
        if not columns.inside.all():
            log.warning("%s: %s lie outside the model", job.points, some_of(labels[~columns.inside]))
        fields = {f"own {name}" if name.casefold() in found else name: one for name, one in own.items()} | found
        best = np.argsort(np.ma.filled(found["rank"], len(labels) + 1))[: min(_MAX_DRAWN, np.ma.count(found["rank"]))]
        log.info(
            "The best sites: %s", ", ".join(f"{labels[one]} ({found['probability'][one]:.0%})" for one in best[:5])
        )
        if wanted.keys() & {"logs", "picture"}:
            _write_logs(ensemble, job, columns, labels, best, found["probability"], wanted)
    if "output" in wanted:
        rows = zip(*(np.ma.asarray(one).tolist() for one in fields.values()), strict=True)
        write_table([dict(zip(fields, row, strict=True)) for row in rows], wanted["output"])
    if "ranked" in wanted:
        from mpscore.io.vector import write_points

        write_points(fields, ensemble.grid.crs, "sites", wanted["ranked"])
    if "maps" in wanted:
        write_raster(forecast.maps(part_of(run.progress, share, 1)), wanted["maps"], "sites")
    return {"best_probability": float(found["probability"][best[0]])} if job.points and len(best) else {}


def _read_points(path: str, ensemble: EnsembleData) -> tuple[dict[str, Array], Array]:
    """Their fields, with x and y in the model's CRS; and their names."""
    import shapely

    features = Features.read(path, ensemble.grid.crs, [POINTS])
    table, (x, y) = features.table, shapely.get_coordinates(features.shapes).T
    name_field = next((group[0] for group in fitting(table.columns, "well")), None)
    labels = (table.texts(name_field) if name_field else np.arange(1, len(table) + 1).astype(str))[features.rows]
    own = {
        # A name such as 007 is no number.
        name: table.texts(name)[features.rows] if name == name_field else features.values(name)
        for name in table.columns
        if name.casefold() not in ("fid", "x", "y")
    }
    return {**own, "x": x, "y": y}, labels


def _write_logs(
    ensemble: EnsembleData,
    job: Sites,
    columns: Columns,
    labels: Array,
    best: Array,
    probabilities: Array,
    paths: Mapping[str, str],
) -> None:
    if ensemble.legend:
        facies, tests = list(ensemble.legend.values()), [is_one_of([code]) for code in ensemble.legend]
    else:
        name, test = Counted.of(ensemble, None, job.threshold)
        facies, tests = (
            [Facies("the rest", "#d9d5c9"), Facies(name, "#e6a117")],
            [lambda field: ~test(field) & ~np.ma.getmaskarray(field), test],
        )
    logs, rows = list(columns.logs(tests)), list[dict[str, Any]]()
    for label, (depths, shares), inside in zip(labels.tolist(), logs, columns.inside, strict=True):
        for top, base, row in zip(depths, depths[1:], shares.T, strict=False) if inside else ():
            each = {f"P({one.name})": value for one, value in zip(facies, row, strict=True)}
            rows.append(
                {
                    "site": label,
                    "from": top,
                    "to": base,
                    "most likely": facies[row.argmax()].name * bool(row.any()),
                    **each,
                }
            )
    if "logs" in paths:
        write_table(rows, paths["logs"])
    if "picture" in paths:
        from mpscore.analysis.page import figure_style, save_figure
        from mpscore.analysis.pictures import predicted_logs

        with figure_style():
            shown = [(labels[one], probabilities[one], *logs[one]) for one in best]
            save_figure(predicted_logs(shown, facies), paths["picture"])
