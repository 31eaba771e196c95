"""Cross-validation: each well is predicted from the others."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mpscore.analysis.forecasts import Forecast, Trial
from mpscore.analysis.kriged import kriged_forecast
from mpscore.analysis.scores import fair_score
from mpscore.catalog.analysis import Crossvalidate
from mpscore.catalog.parameters import as_list
from mpscore.library.arguments import checked, label_all
from mpscore.library.folds import assign_folds
from mpscore.library.models import GridLike, Model, WellsLike, setup_of
from mpscore.library.problem_setup.hard_data import upscale_wells
from mpscore.library.quiet import quietly
from mpscore.library.realizations import settle_seed
from mpscore.library.simulation import Setup, Simulation
from mpscore.library.training_images import with_background_among
from mpscore.library.well_proportions import log_well_proportions
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array, HardData
from mpscore.model.progress import ReportProgress, ignore, part_of
from mpscore.model.variable import Variable
from mpscore.model.wells import Wells

log = logging.getLogger(__name__)

_PLAIN_SAMPLE = 1000


@dataclass(frozen=True, eq=False, repr=False)
class CrossValidation:
    """How well each model predicts wells that it has not seen.

    Attributes:
        ranking: A row for each model and one for kriging, the best first, with the Brier score or the CRPS, the
            skill, and the spread: the error that was promised over the one that was made.
        best: The index of the best model.
        score, skill: The best model's. A skill above 0 beats the wells' plain proportions.
        kriging_skill: The one to beat.
        predictions: The best model's, as columns with an entry for each cell that a well passes.
        seed: That of the folds and the realizations.
    """

    ranking: list[dict[str, Any]]
    best: int
    score: float
    skill: float
    kriging_skill: float
    predictions: dict[str, Array]
    seed: int
    _page: tuple[list[Trial], Trial, bool, str] = field(kw_only=True)

    def __repr__(self) -> str:
        return f"<CrossValidation: skill {self.skill:.3f}, kriging {self.kriging_skill:.3f}>"

    def report(self) -> str:
        """One HTML page, with a reliability diagram."""
        from mpscore.analysis.ranking import render_ranking

        return render_ranking(*self._page)


def cross_validate(
    models: Model | Sequence[Model],
    wells: WellsLike | None = None,
    *,
    grid: GridLike | None = None,
    names: Sequence[str] | None = None,
    folds: int = 5,
    blocks: bool = False,
    block_size: float | None = None,
    realizations: int = 20,
    seed: int | None = None,
    threads: int | None = None,
    as_given: bool = False,
    progress: ReportProgress = ignore,
) -> CrossValidation:
    """Score models by k-fold cross-validation on the wells, beside kriging. No fold learns again.

    Args:
        models: From `learn` or `fit_boreholes`; one or several.
        wells: As for `simulate`; by default the logs that the first model was fitted to. A fitted image has seen all
            of them, which flatters it a little.
        grid: By default the first model's.
        names: One for each model; by default those of its image and its method.
        folds: The wells are split into so many sets, and each set is left out once.
        blocks: Leave out neighbouring wells together. Use it for clustered wells.
        block_size: The side of a block in map units; giving it turns blocks on.
        realizations: For each fold.
        seed: By default one is drawn, and logged.
        threads: Realizations that run side by side; by default one per core.
        as_given: Go on although the inputs disagree.
        progress: Called with the fraction of the work that is done; an exception from it stops the run.

    Returns:
        The ranking, and the best model's predictions.

    Example:
        >>> result = mpscore.cross_validate(model, wells, folds=3, realizations=4, seed=1)
        >>> beats_kriging = result.skill > result.kriging_skill
    """
    folds, block_size, realizations, seed, threads = checked(
        Crossvalidate, folds=folds, block_size=block_size, realizations=realizations, seed=seed, threads=threads
    )
    if not (models := as_list(models)) or not all(isinstance(model, Model) for model in models):
        raise InputError(
            "The argument models must be what mpscore.learn(method, training_image) or mpscore.fit_boreholes returns."
        )
    first = setup_of(models[0], grid, wells, as_given)
    if first.wells is None:
        raise InputError("Cross-validation needs wells. Give --wells and --value.")
    with quietly():
        setups = [first, *(replace(setup_of(model, first.grid), wells=first.wells) for model in models[1:])]
    simulations = [setup.prepare() for setup in setups]
    if len({simulation.variable.kind for simulation in simulations}) > 1:
        raise InputError("Some of the training images are categorical and some continuous. Set --type.")
    usual = [f"{label_all([one.image.source], None)[0]}, {one.method.id}" for one in setups]
    labels, seed = label_all(usual, names or usual), settle_seed(seed)
    upscaled = upscale_wells(first.wells, first.grid, simulations[0].variable)
    fold_of, description = assign_folds(first.wells, upscaled, first.grid, folds, blocks, block_size, seed)
    site, trials, baselines = _Folds(first.grid, first.wells, fold_of), [], []

    categorical = bool(simulations[0].variable.legend)
    for rank, (label, setup, simulation) in enumerate(zip(labels, setups, simulations, strict=True)):
        part, variable = part_of(progress, rank / len(setups), (rank + 1) / len(setups)), simulation.variable
        with quietly():
            trials.append(site.trial(label, site.simulated(setup, realizations, seed, threads, part), variable))
        log_well_proportions(simulation.problem, variable, simulation.learned().statistics)
        # Each image lends its covariance, and the baseline is the best of them.
        baselines.append(
            site.trial("indicator kriging" if categorical else "kriging", site.kriged(simulation), variable)
        )
    kriging, best = (min(some, key=lambda trial: trial.score) for some in (baselines, trials))
    ranking, measure = sorted([*trials, kriging], key=lambda trial: trial.score), "brier" if categorical else "crps"
    rows = []
    for rank, one in enumerate(ranking, 1):
        spread = one.forecast.spread
        log.info("%d. %s: %s %.4f, skill %.3f, spread %.2f", rank, one.label, measure, one.score, one.skill, spread)
        scores = {measure: one.score, "plain": one.plain_score, "skill": one.skill, "spread": spread}
        rows.append({"rank": rank, "candidate": one.label, **scores})
    index, page = trials.index(best), (ranking, kriging, categorical, description)
    predictions = site.points(best.forecast, simulations[index].variable)
    return CrossValidation(rows, index, best.score, best.skill, kriging.skill, predictions, seed, _page=page)


class _Folds:
    """The site, once without each fold of its wells."""

    def __init__(self, grid: Grid, wells: Wells, fold_of: Array) -> None:
        self._grid = grid
        self._wells = [
            (wells.subset(fold_of != fold), wells.subset(fold_of == fold)) for fold in range(fold_of.max() + 1)
        ]

    def _cells(self, variable: Variable) -> list[list[HardData]]:
        """Per fold, the seen and the hidden."""
        return [[upscale_wells(part, self._grid, variable).hard for part in pair] for pair in self._wells]

    def simulated(
        self, setup: Setup, count: int, seed: int, threads: int | None, progress: ReportProgress
    ) -> list[Forecast]:
        folds, forecasts = len(self._wells), []
        # Masked cells are simulated anyway, and their wells can be predicted too.
        image = with_background_among(setup.image, setup.wells)
        setup = replace(setup, image=image, constraints=replace(setup.constraints, mask=None, terrain=None))
        for fold, (seen, left_out) in enumerate(self._wells):
            simulation = replace(setup, wells=seen).prepare()
            variable, part = simulation.variable, part_of(progress, fold / folds, (fold + 1) / folds)
            hidden = upscale_wells(left_out, self._grid, variable).hard
            drawn = simulation.realizations(range(count), seed + fold, threads, part)
            values = variable.encode(np.array([one.field[tuple(hidden.cells.T)] for one in drawn]), "")
            if rate := simulation.record.get("error_rate"):
                rates = np.full(len(hidden), rate)
                forecasts.append(Forecast.of_noisy_logs(values, hidden.values, len(variable.codes), rates))
            else:
                forecasts.append(Forecast.from_draws(values, hidden.values, len(variable.codes)))
        return forecasts

    def kriged(self, simulation: Simulation) -> list[Forecast]:
        problem, factors = simulation.problem, simulation.learned().statistics.plain_factors
        return [
            kriged_forecast(problem.image, factors, problem.shape, seen, hidden)
            for seen, hidden in self._cells(simulation.variable)
        ]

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
                "probability": (forecast.means * forecast.observed).sum(axis=1),
            }
            failed = likeliest != observed
        else:
            low, high = forecast.interval.T
            points |= {"predicted": forecast.means[:, 0], "low": low, "high": high}
            failed = (observed < low) | (observed > high)
        return {**points, "score": forecast.score, "is_predicted": ~failed}
