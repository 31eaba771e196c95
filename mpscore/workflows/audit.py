"""What a stored model rests on, and how well it predicts its own bores, in words for a client."""

import logging
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from mpscore.catalog.wording import FLAG
from mpscore.library.cross_validation import cross_validate
from mpscore.library.models import Model
from mpscore.library.quiet import quietly, recorded
from mpscore.library.records import origin_of
from mpscore.library.units.validation import Score
from mpscore.model.errors import InputError
from mpscore.model.progress import ReportProgress, part_of
from mpscore.model.raster import EnsembleData
from mpscore.workflows.stored_job import Restored, restore

log = logging.getLogger(__name__)

_FOLDS, _REALIZATIONS = 3, 10


class Skill(NamedTuple):
    subject: str
    skill: float
    kriging: float
    spread: float


class Audit(NamedTuple):
    assumptions: list[str]
    left_out: list[str]  # and what else was doubtful in the data
    skills: list[Skill]
    tops: Mapping[str, Score]
    failure: str = ""  # why there is none

    @classmethod
    def of(cls, ensemble: EnsembleData, threads: int | None, progress: ReportProgress) -> "Audit":
        """By setting the model up again, and listening."""
        names = {entry["path"]: entry.get("layer", "") for entry in origin_of(ensemble.job)["sources"]}
        try:
            with recorded("mpscore") as said:
                made = restore(ensemble, threads, part_of(progress, 0, 0.4))
                if made.setup:
                    made.setup.prepare()
        except InputError as error:
            log.warning("The report cannot tell of the data, or cross-validate: %s", error)
            return cls([], [], [], {}, next(iter(in_plain_words([str(error)], names)), ""))
        doubts = in_plain_words((text for level, text in said if level >= logging.WARNING), names)
        tops = made.surfaces.scores(threads, part_of(progress, 0.4, 0.7)) if made.surfaces else {}
        assumptions = [
            one for one in in_plain_words(_assumptions(made), names) if not any(one in doubt for doubt in doubts)
        ]
        return cls(assumptions, doubts, _skills(made, threads, part_of(progress, 0.7, 1)), tops)


def _assumptions(made: Restored) -> list[str]:
    if source := made.filled or made.surfaces or made.inference:
        return list(source.findings)
    given: dict[str, Any] = made.job.changed()
    maps = (
        [made.job.parameters()[name].label.lower() for name in made.setup.constraints.given() if name in given]
        if made.setup
        else []
    )
    return [
        f"The bodies are taken to have the shapes, sizes and proportions of those in {given['training_image']}",
        "The bores are taken to be right"
        if not given.keys() & {"trust", "error_rate", "fit_error_rate", "error_field"}
        else "A bore may be wrong",
        *[f"The model also follows these: {', '.join(maps)}"] * bool(maps),
    ]


def _skills(made: Restored, threads: int | None, progress: ReportProgress) -> list[Skill]:
    inferences = made.filled.inferences if made.filled else {"": made.inference} if made.inference else {}
    with quietly():
        rankings = {name: found for name, one in inferences.items() if (found := one.ranking())}
        if inferences or not (made.setup and made.setup.wells):
            return [
                Skill(name, one.best.skill, one.kriging.skill, one.best.forecast.spread)
                for name, one in rankings.items()
            ]
        try:
            tried = cross_validate(
                Model(made.setup), folds=_FOLDS, realizations=_REALIZATIONS, seed=0, threads=threads, progress=progress
            )
        except InputError:  # too few wells
            return []
    return [Skill("", tried.skill, tried.kriging_skill, tried._page[1].forecast.spread)]


def in_plain_words(messages: Iterable[str], names: Mapping[str, str]) -> list[str]:
    """With layers' names for paths, and without the advice on settings."""
    found = []
    for message in messages:
        for path in sorted(names, key=len, reverse=True):
            message = message.replace(
                path, f"\N{LEFT DOUBLE QUOTATION MARK}{names[path]}\N{RIGHT DOUBLE QUOTATION MARK}"
            )
        first, *rest = re.split(r"(?<=\.) (?=[A-Z])", re.sub(r" \(--[^)]*\)", "", message))
        kept = [FLAG.sub(lambda flag: flag[1].replace("-", " "), first), *(one for one in rest if not FLAG.search(one))]
        found.append(" ".join(kept).rstrip("."))
    return list(dict.fromkeys(found))
