"""Tells the user how the wells' proportions, or their mean, stand to those that are expected."""

import logging

import numpy as np

from mpscore.kriging.statistics import ImageStatistics
from mpscore.model.problem import Array, Problem
from mpscore.model.variable import Variable
from mpscore.proportions.wells import well_means

log = logging.getLogger(__name__)


def log_well_proportions(problem: Problem, variable: Variable, statistics: ImageStatistics) -> None:
    wells, image, targets = problem.as_logged().wells, problem.image, problem.targets
    if not len(wells) or (problem.fit and problem.fit.is_the_image and not targets.given):
        return

    def at_wells(field: Array) -> Array:
        return np.broadcast_to(field, problem.shape)[tuple(wells.cells.T)]

    if variable.legend:
        expected = targets.proportions[at_wells(targets.zones)].mean(axis=0)
    else:
        expected = np.array([one.means for one in problem.training.images])[at_wells(problem.choice)].mean(axis=0)
    found = well_means(image, statistics.plain_factors, problem.shape, wells)
    counted, declustered, theirs = map(variable.describe, (found.counted, found.declustered, expected))
    other = "the proportions that you gave have" if targets.given else "the training image has"
    log.info("The wells have %s; allowing for clustering, %s; %s %s", counted, declustered, other, theirs)
    if found.disagree_with(expected):
        if targets.given:
            outcome = "The realizations keep to your proportions: check them"
        elif problem.training.network:
            outcome = "The model cannot follow that: train it on images that suit the site"
        else:
            outcome = (
                "Unless proportion control is 0, the realizations lean towards the wells. Check that the image suits "
                "the site, and if the wells were aimed at one facies, give target proportions"
            )
        log.warning("The wells have %s, but %s %s: more than chance explains. %s", declustered, other, theirs, outcome)
