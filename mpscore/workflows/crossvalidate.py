"""The `crossvalidate` command: foretell each well from the others."""

import logging
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from mpscore.analysis.forecasts import Forecast, Trial
from mpscore.analysis.kriged import kriged_forecast
from mpscore.analysis.scores import fair_score
from mpscore.catalog.analysis import Crossvalidate
from mpscore.catalog.declaration import Method
from mpscore.catalog.methods import METHODS_BY_ID
from mpscore.io.delimited import write_table
from mpscore.io.vector import write_points
from mpscore.model.constraints import Constraints
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array, HardData
from mpscore.model.progress import ReportProgress, part_of
from mpscore.model.raster import RasterData
from mpscore.model.variable import Variable
from mpscore.workflows.folds import deal
from mpscore.workflows.inputs import label_all, read_image, read_site
from mpscore.workflows.problem_setup.hard_data import survey_wells
from mpscore.workflows.run import Run, quietly
from mpscore.workflows.simulation import Simulation
from mpscore.workflows.training_images import with_background_among

log = logging.getLogger(__name__)

_PLAIN_SAMPLE = 1000


def run(run: Run, job: Crossvalidate) -> dict[str, float]:
    if unknown := set(job.methods) - METHODS_BY_ID.keys():
        raise InputError(f"There is no method {min(unknown)!r}. Use some of: {', '.join(METHODS_BY_ID)}.")
    first = read_image(job.training_images[0], job)
    grid, constraints = read_site(first, job)
    others = [read_image(path, job, grid.flattened()) for path in job.training_images[1:]]
    images = [with_background_among(image, constraints.wells) for image in (first, *others)]
    if constraints.wells is None:
        raise InputError("Cross-validation needs wells. Give --wells and --value.")
    candidates = list(product(zip(label_all(job.training_images, job.names), images, strict=True), job.methods))
    checked = [
        Simulation.prepare(METHODS_BY_ID[method](), image, grid, constraints, job.type)
        for (_, image), method in candidates
    ]
    if len({simulation.variable.kind for simulation in checked}) > 1:
        raise InputError("Some of the training images are categorical and some continuous. Set --type.")
    seed, _ = run.seeded(job.seed)
    survey = survey_wells(constraints.wells, grid, checked[0].variable)
    fold_of, dealing = deal(constraints.wells, survey, grid, job.folds, job.blocks, job.block_size, seed)
    site_folds = _Folds(grid, constraints, fold_of)
    trials = []
    for rank, ((label, image), method) in enumerate(candidates):
        progress = part_of(run.progress, rank / len(candidates), (rank + 1) / len(candidates))
        with quietly():
            forecasts = site_folds.simulated(
                METHODS_BY_ID[method](), image, job.type, (job.realizations, seed, job.threads), progress
            )
        trials.append(site_folds.trial(f"{label}, {method}", forecasts, checked[rank].variable))
    categorical = bool(checked[0].variable.legend)
    # Each image lends its covariance, and the baseline is the best of them.
    baselines = [
        site_folds.trial("indicator kriging" if categorical else "kriging", site_folds.kriged(one), one.variable)
        for one in checked[:: len(job.methods)]
    ]
    kriging, best = (min(some, key=lambda trial: trial.score) for some in (baselines, trials))
    ranking = sorted([*trials, kriging], key=lambda trial: trial.score)
    measure = "brier" if categorical else "crps"
    rows = [
        {"rank": rank, "candidate": t.label, measure: t.score, "plain": t.plain_score, "skill": t.skill}
        | {"spread": t.forecast.spread}
        for rank, t in enumerate(ranking, 1)
    ]
    for rank, t in enumerate(ranking, 1):
        log.info(
            "%d. %s: %s %.4f, skill %.3f, spread %.2f", rank, t.label, measure, t.score, t.skill, t.forecast.spread
        )
    if job.csv:
        write_table(rows, run.drafts[job.csv])
    if job.output:
        points = site_folds.points(best.forecast, checked[trials.index(best)].variable)
        write_points(points, grid.crs, "crossvalidation", run.drafts[job.output])
    if job.report:
        from mpscore.analysis.ranking import render_ranking

        Path(run.drafts[job.report]).write_text(
            render_ranking(ranking, kriging, categorical, dealing), encoding="utf-8"
        )
    numbers = {"score": best.score, "skill": best.skill, "kriging_skill": kriging.skill}
    return {"best": trials.index(best) + 1, **numbers, "seed_used": seed}


class _Folds:
    """The site, once without each fold of its wells."""

    def __init__(self, grid: Grid, constraints: Constraints, fold_of: Array) -> None:
        wells: Any = constraints.wells
        self._grid, self._constraints = grid, constraints
        self._wells = [
            (wells.subset(fold_of != fold), wells.subset(fold_of == fold)) for fold in range(fold_of.max() + 1)
        ]

    def _cells(self, variable: Variable) -> list[list[HardData]]:
        """Per fold, the seen and the hidden."""
        return [[survey_wells(part, self._grid, variable).hard for part in pair] for pair in self._wells]

    def simulated(
        self,
        method: Method,
        image: RasterData,
        kind: str,
        drawing: tuple[int, int, int | None],
        progress: ReportProgress,
    ) -> list[Forecast]:
        (count, seed, threads), folds, forecasts = drawing, len(self._wells), []
        for fold, (seen, left_out) in enumerate(self._wells):
            # Masked cells are simulated anyway, and their wells can be foretold too.
            simulation = Simulation.prepare(
                method, image, self._grid, replace(self._constraints, wells=seen, mask=None), kind
            )
            variable = simulation.variable
            hidden = survey_wells(left_out, self._grid, variable).hard
            share = part_of(progress, fold / folds, (fold + 1) / folds)
            fields = simulation.realizations(range(count), seed + fold, threads, share)
            drawn = variable.encode(np.array([field[tuple(hidden.cells.T)] for field in fields]), "")
            forecasts.append(Forecast.from_draws(drawn, hidden.values, len(variable.codes)))
        return forecasts

    def kriged(self, simulation: Simulation) -> list[Forecast]:
        problem = simulation.problem
        return [kriged_forecast(problem.image, problem.shape, *pair) for pair in self._cells(simulation.variable)]

    def trial(self, label: str, forecasts: list[Forecast], variable: Variable) -> Trial:
        plain = []
        for seen, hidden in self._cells(variable):
            sample = np.sort(seen.values)[:: 1 + len(seen) // _PLAIN_SAMPLE]
            drawn = np.broadcast_to(sample[:, None], (len(sample), len(hidden)))
            plain.append(fair_score(drawn, hidden.values, len(variable.codes)))
        return Trial(label, Forecast.joined(forecasts), float(np.concatenate(plain).mean()))

    def points(self, forecast: Forecast, variable: Variable) -> dict[str, Array]:
        hidden = [pair[1] for pair in self._cells(variable)]
        layers, rows, cols = np.concatenate([one.cells for one in hidden]).T
        observed = np.concatenate([one.values for one in hidden])
        x, y = self._grid.to_map(rows + 0.5, cols + 0.5)
        folds = np.repeat(np.arange(len(hidden)) + 1, [len(one) for one in hidden])
        points = {"x": x, "y": y, "layer": layers + 1, "fold": folds, "observed": variable.decode(observed)}
        if variable.legend:
            likeliest = forecast.means.argmax(axis=1)
            points |= {
                "predicted": variable.decode(likeliest),
                "chance": (forecast.means * forecast.observed).sum(axis=1),
            }
            failed = likeliest != observed
        else:
            low, high = forecast.interval.T
            points |= {"predicted": forecast.means[:, 0], "low": low, "high": high}
            failed = (observed < low) | (observed > high)
        return {**points, "score": forecast.score, "status": np.where(failed, "missed", "foretold")}
