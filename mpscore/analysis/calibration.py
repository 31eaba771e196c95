"""How a survey tells the facies apart, learnt from wells: logistic regression with calibrated probabilities."""

import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from sklearn.calibration import CalibratedClassifierCV
from sklearn.exceptions import ConvergenceWarning
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, QuantileTransformer, SplineTransformer, StandardScaler

from mpscore.analysis.folds import split_folds
from mpscore.analysis.forecasts import Forecast, Trial
from mpscore.model.problem import Array

MIN_WELLS = 4  # with each facies, so that every fold within a fold still has one
_FOLDS, _QUANTILES, _KNOTS = 5, 100, 5
_MIN_SKILL = 0.05  # the best of three fits to pure noise can reach half of it
_CELLS_AT_ONCE = 200_000


class Samples(NamedTuple):
    attributes: Array  # (sample, attribute), with NaN in gaps
    facies: Array  # from 0, and each is present
    wells: Array  # the number of each one's well, which stays whole in a fold

    def subset(self, rows: Array) -> "Samples":
        return Samples(*(column[rows] for column in self))

    def folds(self) -> Iterator[tuple[Array, Array]]:
        """Those whose training part has every facies."""
        count = min(_FOLDS, *(len(np.unique(self.wells[self.facies == one])) for one in np.unique(self.facies)))
        folds = split_folds(self.wells, max(count, 2), 0, self.facies)
        pairs = ((np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)) for fold in np.unique(folds))
        return (pair for pair in pairs if set(self.facies[pair[0]]) == set(self.facies))


def _models(count: int) -> dict[str, Any]:
    """From the simplest on. They see ranks, so that it makes no difference whether an attribute is a logarithm."""
    shapes = {
        "a steady rise or fall": [],
        "curves": [SplineTransformer(_KNOTS, 2, include_bias=False)],
        "curves that depend on each other": [PolynomialFeatures(3, include_bias=False)],
    }
    return {
        name: make_pipeline(
            QuantileTransformer(n_quantiles=max(min(_QUANTILES, count // 4), 2), random_state=0),
            SimpleImputer(strategy="constant", fill_value=0.5, keep_empty_features=True),
            StandardScaler(),
            *steps,
            StandardScaler(),
            LogisticRegression(max_iter=500),
        )
        for name, steps in shapes.items()
    }


def _fitted(model: Any, samples: Samples) -> Any:
    """Its scores are turned into probabilities by how they fare on wells that it has not seen (Platt, 1999)."""
    folds = list(samples.folds())
    is_partition = sum(len(hidden) for _, hidden in folds) == len(samples.facies)
    calibrated = CalibratedClassifierCV(model, cv=folds, ensemble=False) if is_partition else model
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        return calibrated.fit(samples.attributes, samples.facies)


class Classifier:
    """`trial` holds the forecasts of wells that were left out, by the model that was then fitted to all."""

    def __init__(self, samples: Samples) -> None:
        count, models, folds = samples.facies.max() + 1, _models(len(samples.facies)), list(samples.folds())
        hidden = np.concatenate([rows for _, rows in folds])

        def forecast(parts: list[Array]) -> Forecast:
            probabilities = np.concatenate(parts)
            return Forecast.from_kriging(
                probabilities, probabilities * (1 - probabilities), samples.facies[hidden], count
            )

        def gain(simpler: Forecast, other: Forecast, errors: float = 1) -> float:
            """Less so many standard errors, with each well as one observation."""
            by_well = np.bincount(np.unique(samples.wells[hidden], return_inverse=True)[1], simpler.score - other.score)
            return float(by_well.sum() - errors * by_well.std() * np.sqrt(len(by_well)))

        plain = forecast(
            [np.tile(np.bincount(samples.facies[seen]) / len(seen), (len(rows), 1)) for seen, rows in folds]
        )
        tried = {
            name: forecast(
                [_fitted(model, samples.subset(seen)).predict_proba(samples.attributes[rows]) for seen, rows in folds]
            )
            for name, model in models.items()
        }
        best = max(tried, key=lambda name: gain(next(iter(tried.values())), tried[name]))
        self.trial = Trial(best, tried[best], float(plain.score.mean()))
        #: Whether it beats the wells' plain proportions by more than chance.
        self.is_informative = gain(plain, tried[best], errors=2) > 0 and self.trial.skill > _MIN_SKILL
        self._model = _fitted(models[best], samples)

    def probabilities(self, attributes: Array) -> Array:
        """`(cell, facies)`."""
        parts = np.split(attributes, range(_CELLS_AT_ONCE, len(attributes), _CELLS_AT_ONCE))
        return np.concatenate([self._model.predict_proba(part).astype(np.float32) for part in parts])
