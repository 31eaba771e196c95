"""The page that tells what a model from boreholes found, and how far to trust it."""

import re

import numpy as np
import shapely
from matplotlib.figure import Figure

from mpscore.analysis import amounts, summary
from mpscore.analysis.page import embedded, figure_style, render, short
from mpscore.analysis.pictures import gallery
from mpscore.analysis.ranking import reliability_figure
from mpscore.fitting import Fit
from mpscore.library.boreholes.inference import Inference
from mpscore.library.boreholes.used_logs import UsedLogs, mean_beds
from mpscore.library.bores import Bores
from mpscore.library.grids import cell_areas
from mpscore.library.overruled import Overruled
from mpscore.library.records import origin_of
from mpscore.library.section_drawing import Sheet, densest_line, draw_sections
from mpscore.model.columns import Columns
from mpscore.model.problem import UNKNOWN
from mpscore.model.raster import EnsembleData, RasterData
from mpscore.model.variable import Variable

_MEASURED = 5  # realizations whose beds are counted


def render_report(ensemble: EnsembleData, inference: Inference) -> str:
    setup, fit, columns, findings, setting, coded, code, used, rank = inference
    image, variable, bores, ranking = setup.image, coded.variable, used.bores, rank()
    grid, name, test = ensemble.grid, variable.name_of(code), summary.is_one_of([code])
    line = densest_line(bores.places, grid)
    probability = summary.frequencies(ensemble, [test], [""]).values
    trials = sorted([*ranking.trials, ranking.kriging], key=lambda trial: trial.score) if ranking else []
    with figure_style():
        sheets = [
            Sheet("Realization 1", ensemble[0], line, variable.legend),
            Sheet(f"P({short(name)})", probability, line, {}, (0, 1)),
        ]
        shown = [
            ("Training image", image.values),
            *((f"Realization {one + 1}", ensemble[one]) for one in range(min(len(ensemble), 3))),
        ]
        figures = {
            "map": _map(amounts.net_thickness(ensemble, test), bores, line, short(name)),
            "sections": draw_sections(sheets, grid, variable.legend, bores),
            "gallery": gallery([shown], variable.legend),
            **({"reliability": reliability_figure(trials, True)} if trials else {}),
        }
        pictures = {key: embedded(figure) for key, figure in figures.items()}
    return render(
        "borehole_model.html",
        count=len(ensemble),
        bores=len(bores),
        name=name,
        legend=variable.legend,
        findings=[re.sub(r" \(--[\w-]+\)", "", finding) for finding in findings],  # a page has no flags
        setting=setting,
        overruled=Overruled.of(ensemble, setup.wells, variable) if setup.wells and columns.error_rates.any() else None,
        rows=_facies_rows(ensemble, fit, columns, used, variable),
        trials=trials,
        best=ranking and ranking.best,
        kriging=ranking and ranking.kriging,
        pictures=pictures,
        records=[("This model", origin_of(ensemble.job))],
    )


def _facies_rows(
    ensemble: EnsembleData, fit: Fit, logs: Columns, used: UsedLogs, variable: Variable
) -> list[dict[str, object]]:
    grid, count = ensemble.grid, len(variable.codes)
    fields = [variable.encode(ensemble[one], "") for one in range(min(len(ensemble), _MEASURED))]
    columns = np.concatenate([field.reshape(len(field), -1).T for field in fields])
    # A bore cuts beds short, so the model is drilled too: at random, as deep as the logs are.
    rng, heights = np.random.default_rng(0), np.broadcast_to(grid.layer_thickness, grid.shape[1:]).ravel()
    logged = logs.known[rng.integers(len(logs), size=len(columns))]
    modelled = mean_beds(np.where(logged, columns, UNKNOWN), np.tile(heights, len(fields)), count)
    proportions = np.bincount(columns[columns != UNKNOWN], minlength=count) / np.sum(columns != UNKNOWN)
    areas = cell_areas(grid)
    return [
        {
            "name": variable.name_of(variable.codes[index]),
            "proportions": (fit.curve.proportions[index], proportions[index]),
            "beds": (used.bed_thickness[index], modelled[index]),
            "volumes": amounts.percentiles(
                amounts.volumes(ensemble, summary.is_one_of([variable.codes[index]]), areas)[:, 0]
            ),
        }
        for index in np.argsort(variable.codes)
    ]


def _map(thickness: RasterData, bores: Bores, line: shapely.LineString, name: str) -> Figure:
    grid, figure = thickness.grid, Figure(figsize=(10, 4.4), layout="constrained")
    x, y = grid.to_map(*np.indices((grid.shape[1] + 1, grid.shape[2] + 1)))
    for axes, values, title, colours in zip(
        figure.subplots(1, 2),
        thickness.values,
        (f"Mean thickness of {name}", "Its standard deviation"),
        ("YlOrBr", "Blues"),
        strict=True,
    ):
        figure.colorbar(axes.pcolormesh(x, y, values, cmap=colours, vmin=0), shrink=0.8)
        axes.scatter(*bores.places.T, np.clip(1500 / len(bores), 0.3, 12), "black", linewidths=0)
        axes.plot(*line.xy, color="#1f4478", linewidth=1)
        axes.set(title=title, aspect="equal", xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))
        axes.ticklabel_format(useOffset=False, style="plain")
        axes.locator_params(nbins=4)
    return figure
