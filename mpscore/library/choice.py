"""`auto`: the method that suits a problem."""

import logging
import math

from mpscore.catalog.declaration import Method
from mpscore.catalog.methods import METHODS_BY_ID, Auto, Plurigaussian
from mpscore.model.problem import Problem

log = logging.getLogger(__name__)

_LARGE_GRID = 20_000_000  # cells, where GOSIM would take minutes and gigabytes for each realization
_DENSE_WELLS = 1 / 200  # of the cells: several to a patch


def choose_method(auto: Auto, problem: Problem) -> Method:
    name, reason = _choose(problem, auto.quality == "quick")
    log.info("Chose %s, because %s", name, reason)
    return Plurigaussian() if name == Plurigaussian.id else METHODS_BY_ID[name]()


def _choose(problem: Problem, quick: bool) -> tuple[str, str]:
    cells, categorical = math.prod(problem.shape), problem.image.facies_count > 0
    if problem.training.regions is not None:
        return "dispat", "it is the one that keeps to a region map"
    if problem.joint:
        return "gosim", "it optimizes all the variables together"
    training = problem.training
    needs_patterns = training.variants or training.traced or problem.secondary is not None or problem.targets.given
    if problem.fit and problem.fit.is_the_image and not needs_patterns:
        return Plurigaussian.id, "it draws straight from the fit to the logs"
    if problem.training.sections:
        if categorical:
            return "vqmps", "it makes a volume from 2D images fastest"
        return "gosim", "it is the one that makes a continuous volume from 2D images"
    if not quick and cells <= _LARGE_GRID:
        return "gosim", "it follows a training image most faithfully, and its probabilities are the soundest"
    haste = "a quick result is asked for" if quick else "the grid is very large"
    if categorical and not problem.training.traced and len(problem.hard) > _DENSE_WELLS * cells:
        return "vqmps", f"{haste} and the hard data are too dense for large patches"
    return "rpafsim", f"{haste} and it is the fastest"
