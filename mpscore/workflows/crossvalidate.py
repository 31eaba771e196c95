"""The `crossvalidate` command: foretell each well from the others."""

import contextlib
import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from mpscore.analysis.scores import brier, crps
from mpscore.io.delimited import write_table
from mpscore.io.vector import write_points
from mpscore.model.constraints import Constraints
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array
from mpscore.model.progress import Tick, part_of
from mpscore.model.raster import Raster
from mpscore.model.recipe import Recipe
from mpscore.workflows.inputs import label_all, read_image, read_site
from mpscore.workflows.posing.hard_data import place_wells, survey_wells
from mpscore.workflows.run import Run
from mpscore.workflows.simulation import Simulation

log = logging.getLogger(__name__)


class _Trial(NamedTuple):
    label: str
    score: float
    plain_score: float
    points: dict[str, Array]

    @property
    def skill(self) -> float:
        return 1 - self.score / self.plain_score if self.plain_score > 0 else 0.0


def run(
    run: Run, *, training_images: Sequence[str], names: Sequence[str] | None, methods: Sequence[str], type: str,
    legend: Mapping[str, str] | None, folds: int, realizations: int, seed: int | None, threads: int | None,
    csv: str | None, output: str | None, **site: Any,
) -> dict[str, float]:  # fmt: skip
    if unknown := set(methods) - run.recipes.keys():
        raise InputError(f"There is no method {min(unknown)!r}. Use some of: {', '.join(run.recipes)}.")
    images = [read_image(path, legend) for path in training_images]
    grid, constraints = read_site(images[0], **site)
    candidates = [
        (
            f"{label}, {method}",
            Simulation.prepare(run.recipes[method], image, grid, constraints, type),
            run.recipes[method],
            image,
        )
        for (label, image), method in product(zip(label_all(training_images, names), images, strict=True), methods)
    ]
    if len({simulation.variable.kind for _, simulation, *_ in candidates}) > 1:
        raise InputError("Some of the training images are categorical and some continuous. Set --type.")
    seed, _ = run.seeded(seed)
    fold_of = _deal(candidates[0][1], constraints, folds, seed)
    trials = []
    for rank, (label, _, recipe, image) in enumerate(candidates):
        tick = part_of(run.tick, rank / len(candidates), (rank + 1) / len(candidates))
        with _quietly():
            trials.append(
                _try(label, recipe, image, grid, constraints, type, fold_of, (realizations, seed, threads), tick)
            )
    ranking = sorted(trials, key=lambda trial: trial.score)
    measure = "brier" if candidates[0][1].variable.legend else "crps"
    for rank, trial in enumerate(ranking, 1):
        log.info("%d. %s: %s %.4f, skill %.3f", rank, trial.label, measure, trial.score, trial.skill)
    if csv:
        rows = [
            {"rank": rank, "candidate": t.label, measure: t.score, "plain": t.plain_score, "skill": t.skill}
            for rank, t in enumerate(ranking, 1)
        ]
        write_table(rows, run.drafts[csv])
    best = ranking[0]
    if output:
        write_points(best.points, grid.crs, "crossvalidation", run.drafts[output])
    return {
        "best": [trial.label for trial in trials].index(best.label) + 1,
        "score": best.score,
        "skill": best.skill,
        "seed_used": seed,
    }


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """Each fold would repeat what the checks of the input have said."""
    package = logging.getLogger("mpscore")
    level = package.level
    package.setLevel(logging.ERROR)
    try:
        yield
    finally:
        package.setLevel(level)


def _deal(simulation: Simulation, constraints: Constraints, folds: int, seed: int) -> Array:
    """A fold for each row of the wells, or -1. A well stays whole, and so do wells that share a column of cells."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    wells, grid = constraints.wells, simulation.grid
    if wells is None:
        raise InputError("Cross-validation needs wells. Give --wells and --value.")
    survey = survey_wells(wells, grid, simulation.variable)
    _, well_of = np.unique(wells.names, return_inverse=True)
    columns = well_of.max() + 1 + np.unique(survey.cells[:, 1:], axis=0, return_inverse=True)[1].ravel()
    links = coo_array((np.ones(len(columns)), (well_of[survey.rows], columns)), (columns.max() + 1,) * 2)
    group_of = connected_components(links, directed=False)[1][well_of]
    groups = np.unique(group_of[survey.rows])
    if len(groups) < folds:
        raise InputError(
            f"{wells.source} has {len(groups)} separate wells in the grid, too few for {folds} folds. Lower --folds."
        )
    fold_of_group = np.full(group_of.max() + 1, -1)
    fold_of_group[np.random.default_rng(seed).permutation(groups)] = np.arange(len(groups)) % folds
    return fold_of_group[group_of]


def _try(
    label: str, recipe: Recipe, image: Raster, grid: Grid, constraints: Constraints, kind: str, fold_of: Array,
    drawing: tuple[int, int, int | None], tick: Tick,
) -> _Trial:  # fmt: skip
    wells: Any = constraints.wells
    (count, seed, threads), folds = drawing, fold_of.max() + 1
    parts, plain_scores = [], []
    for fold in range(folds):
        # Masked cells are simulated anyway, and their wells can be foretold too.
        others = replace(constraints, wells=wells.subset((fold_of != fold) & (fold_of >= 0)), mask=None)
        simulation = Simulation.prepare(recipe, image, grid, others, kind)
        variable = simulation.variable
        hidden, seen = (place_wells(part, grid, variable) for part in (wells.subset(fold_of == fold), others.wells))
        fields = simulation.realizations(
            range(count), seed + fold, threads, part_of(tick, fold / folds, (fold + 1) / folds)
        )
        drawn = variable.encode(np.array([field[tuple(hidden.cells.T)] for field in fields]), "")
        sample = np.sort(seen.values)[:: 1 + len(seen) // 1000]
        plain = np.broadcast_to(sample[:, None], (len(sample), len(hidden)))
        layers, rows, cols = hidden.cells.T
        x, y = grid.to_map(rows + 0.5, cols + 0.5)
        points = {
            "x": x,
            "y": y,
            "layer": layers + 1,
            "fold": np.full(len(x), fold + 1),
            "observed": variable.decode(hidden.values),
        }
        if variable.legend:
            score, plain_score = (brier(values, hidden.values, len(variable.codes)) for values in (drawn, plain))
            shares = (drawn[..., None] == np.arange(len(variable.codes))).mean(axis=0)
            points |= {
                "predicted": variable.decode(shares.argmax(axis=1)),
                "chance": (drawn == hidden.values).mean(axis=0),
            }
            failed = shares.argmax(axis=1) != hidden.values
        else:
            score, plain_score = (crps(values, hidden.values) for values in (drawn, plain))
            low, high = np.quantile(drawn, (0.05, 0.95), axis=0)
            points |= {"predicted": drawn.mean(axis=0), "low": low, "high": high}
            failed = (hidden.values < low) | (hidden.values > high)
        parts.append({**points, "score": score, "status": np.where(failed, "missed", "foretold")})
        plain_scores.append(plain_score)
    points = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return _Trial(label, float(points["score"].mean()), float(np.concatenate(plain_scores).mean()), points)
