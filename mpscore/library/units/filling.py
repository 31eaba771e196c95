"""What fills each unit: one facies, bodies that are fitted to its logs, or a training image."""

import contextlib
import logging
import math
from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np
from threadpoolctl import threadpool_limits

from mpscore import __version__
from mpscore.catalog.boreholes import BoreholeModel
from mpscore.catalog.simulation import RunParameters
from mpscore.conditioning import condition
from mpscore.io.wells.reader import Logs
from mpscore.io.wells.sites import some_of
from mpscore.library.arguments import as_logs, checked
from mpscore.library.boreholes.facies import Coded, code_facies
from mpscore.library.boreholes.inference import Geology, Inference, infer_on
from mpscore.library.boreholes.site import Site
from mpscore.library.bores import Bores
from mpscore.library.cluster import connected, draw_on_cluster
from mpscore.library.models import Model, setup_of
from mpscore.library.problem_setup.hard_data import UpscaledWells, upscale_wells
from mpscore.library.quiet import quietly
from mpscore.library.realizations import draw_on_threads, settle_seed, usable_cores
from mpscore.library.simulation import Setup
from mpscore.library.units.logs import find_unit, ranks_of
from mpscore.library.units.sampler import Patterned, UnitSampler, down_to
from mpscore.library.units.surfaces import FittedSurfaces
from mpscore.model.constraints import Constraints
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid, Unit
from mpscore.model.legend import COVER, Facies, complete
from mpscore.model.limits import check_memory
from mpscore.model.problem import Array, Realization
from mpscore.model.progress import ReportProgress, part_of
from mpscore.model.variable import Variable
from mpscore.model.wells import Wells
from mpscore.results import Ensemble

log = logging.getLogger(__name__)

_LAYERS_IN_A_BED, _LAYERS = 4, (4, 40)  # in one unit
_THICK = 0.75  # the quantile of a unit's thickness at which its layers have the usual one
_MIN_BORES = 3  # in a unit, to fit its bodies to
_MAPS = {"mask", "terrain", "rotation", "rotation_field", "image_azimuth", "affinity", "affinity_field"}
_MAPS |= {"error_rate", "fit_error_rate", "image_field", "background"}
_ROCK_COLOURS = ("#5b4a3a", "#7a6a8a", "#4f6d5a", "#8a5a44")  # for units that are a facies of their own


@dataclass(frozen=True)
class FillChoices:
    #: By unit: a facies, a setting, or the `Setup` of a training image.
    fill: Mapping[str, Any] = field(default_factory=dict)
    image: Setup | None = None  # for the others, where it has their facies
    geology: Geology = field(default_factory=lambda: Geology("auto", None, None, None, "auto"))
    maps: Constraints = field(default_factory=Constraints)
    layers: int | None = None
    thickness: float | None = None
    threads: int | None = None


class FilledUnits:
    def __init__(
        self, surfaces: FittedSurfaces, logs: Logs | None, given: FillChoices, progress: ReportProgress
    ) -> None:
        _refuse_others(given.maps, logs)
        self._surfaces, self._given, self.findings = surfaces, given, list(surfaces.findings)
        #: By name, those of the units that are fitted to their logs.
        self.inferences: dict[str, Inference] = {}
        has_cover = surfaces.frame.has_cover
        skipped = int(has_cover and surfaces.site.ground is None)
        names, self._first = [*[COVER] * (has_cover - skipped), *surfaces.units], has_cover - skipped
        usual = down_to(np.median(surfaces.pilots, axis=0), surfaces.base, skipped)
        self._usual = replace(
            surfaces.site.plan,
            shape=(len(names), *usual.shape[1:]),
            surfaces=usual,
            units=tuple(Unit(name, 1) for name in names),
        )
        chosen = {find_unit(name, surfaces.units, "--fill") + self._first: one for name, one in given.fill.items()}
        self.legend = _legend_of([one for one in (given.image, *chosen.values()) if isinstance(one, Setup)])
        self.coded = self._coded(logs)
        logged = [self.coded and self.logs_in(unit, self.coded.wells, surfaces.wells) for unit in range(len(names))]
        kinds = [
            None if unit < self._first else self._kind(unit, chosen.get(unit), logged[unit])
            for unit in range(len(names))
        ]
        units = tuple(map(Unit, names, self._layers(kinds, logged)))
        self.grid = replace(self._usual, shape=(sum(unit.layers for unit in units), *usual.shape[1:]), units=units)
        fills = [
            kind
            if kind is None or isinstance(kind, int)
            else self._patterned(
                unit, kind, logged[unit], part_of(progress, unit / len(names), (unit + 1) / len(names))
            )
            for unit, kind in enumerate(kinds)
        ]
        codes = {
            code
            for one in fills
            if one is not None
            for code in ([one] if isinstance(one, int) else one.variable.legend)
        }
        self.legend = complete(self.legend, codes)
        self.variable = Variable(np.array(list(self.legend)), self.legend)
        self.sampler = UnitSampler(surfaces.sampler, skipped, self.grid, fills, self.variable.dtype)

    def realizations(
        self, count: int, seed: int, threads: int | None, progress: ReportProgress, scheduler: str | None = None
    ) -> Generator[Realization]:
        with contextlib.ExitStack() as stack:
            stack.enter_context(threadpool_limits(1, "blas"))
            stack.enter_context(
                quietly("mpscore.methods", "mpscore.engines", "mpscore.proportions", "mpscore.conditioning")
            )
            drawn = (
                draw_on_cluster(stack.enter_context(connected(scheduler)), self.sampler, seed, range(count), progress)
                if scheduler
                else draw_on_threads(self.sampler, seed, range(count), min(threads or usable_cores(), count), progress)
            )
            yield from stack.enter_context(contextlib.closing(drawn))

    def _say(self, finding: str, level: int = logging.INFO) -> None:
        log.log(level, "%s", finding)
        self.findings.append(finding)

    def _coded(self, logs: Logs | None) -> Coded | None:
        named = {str(code): "".join(entry) for code, entry in self.legend.items()} | dict(
            self._given.geology.legend or {}
        )
        if logs is None:
            return None
        coded = code_facies(logs, named, True, fewest=1)
        if coded.choices is not None:
            raise InputError(f"{logs.wells.source} leaves the facies open in some rows, which --units cannot take.")
        with quietly():  # the same bores have been checked with their units
            wells = self._surfaces.site.placed(coded.wells)
        self.legend = {**coded.variable.legend, **self.legend}
        return coded._replace(wells=wells)

    def logs_in(self, unit: int, wells: Wells, with_units: Wells) -> Wells | None:
        """Those rows of the facies' logs that lie in it."""
        if len(with_units) == len(wells) and np.array_equal(
            with_units.z, wells.z, equal_nan=True
        ):  # one table has both
            ranks = ranks_of(with_units.values, self._surfaces.units)
            wells = wells.subset((ranks == unit - self._first) | (ranks < 0))
        found = self._upscaled(wells, unit, _LAYERS[1])
        if found is None or self.coded is None:
            return None
        # A sliver that only rounding puts into the unit wins no cell.
        return wells.subset(
            np.isin(np.arange(len(wells)), found.rows)
            & np.isin(self.coded.variable.encode(np.ma.masked_invalid(wells.values), ""), found.hard.values)
        )

    def _upscaled(self, wells: Wells, unit: int, layers: int) -> UpscaledWells | None:
        with contextlib.suppress(InputError):
            return self.coded and upscale_wells(wells, self._usual.of_unit(unit, layers), self.coded.variable)
        return None

    def _kind(self, unit: int, chosen: Any, wells: Wells | None) -> int | str | Setup:
        """The code of its one facies, its setting, or its image."""
        name, image = self._usual.units[unit].name, self._given.image
        codes = [] if wells is None else np.unique(wells.values).astype(np.int64).tolist()
        if chosen is None and image is not None and len(codes) != 1 and (codes or self.coded is None):
            chosen = image if set(codes) <= _legend_of([image]).keys() else None
        if isinstance(chosen, Setup):
            if lacking := [self.legend[code].name for code in codes if code not in _legend_of([chosen])]:
                raise InputError(
                    f"The logs have {', '.join(lacking)} in {name!r}, and {chosen.image.source} has not. Change --fill."
                )
            return chosen
        is_setting = chosen is None or str(chosen).casefold() in BoreholeModel.setting.choices
        if is_setting and wells is not None and len(codes) > 1 and len(np.unique(wells.names)) >= _MIN_BORES:
            return self._given.geology.setting if chosen is None else str(chosen).casefold()
        if chosen is not None and is_setting:
            raise InputError(
                f"{name!r} needs two facies and {_MIN_BORES} bores to be fitted. Give it a facies in --fill."
            )
        lengths = (
            np.zeros(0)
            if wells is None
            else np.ones(len(wells))
            if wells.ends is None
            else np.abs(wells.z - wells.ends[:, 2])
        )
        if chosen is None and wells is not None:
            code = max(codes, key=lambda code: lengths[wells.values == code].sum())
        else:
            code = self._code_of(name if chosen is None else str(chosen))
        self._say(f"{name} is all {self.legend[code].name} (--fill)")
        if wells is not None and (other := lengths[wells.values != code].sum()):
            bores = some_of(wells.names[wells.values != code])
            self._say(f"That overrules {other / lengths.sum():.0%} of its logs, in {bores}", logging.WARNING)
        return int(code)

    def _code_of(self, facies: str) -> int:
        """A new name gets the next code."""
        if (index := Variable(np.array(list(self.legend), np.int64), self.legend).find(facies)) is not None:
            return list(self.legend)[index]
        code = int(facies) if facies.isdecimal() else max(self.legend, default=-1) + 1
        self.legend[code] = Facies(facies, _ROCK_COLOURS[len(self.legend) % len(_ROCK_COLOURS)])
        return code

    def _layers(self, kinds: Sequence[Any], logged: Sequence[Wells | None]) -> list[int]:
        gaps = -np.diff(self._usual.layering.surfaces, axis=0)
        heights = np.array([np.quantile(one[one > 0], _THICK) if (one > 0).any() else 0 for one in gaps])
        is_patterned = np.array([isinstance(kind, str | Setup) for kind in kinds])
        counts = []
        for kind, wells, height, varies in zip(kinds, logged, heights, is_patterned, strict=True):
            if not varies:
                counts.append(1)
            elif self._given.layers or self._given.thickness:
                step = heights[is_patterned].sum() / self._given.layers if self._given.layers else self._given.thickness
                counts.append(max(round(height / (step or 1)), 2))
            elif isinstance(kind, Setup) or wells is None:
                counts.append(max(round(height / kind.image.grid.thickness), 2))
            else:
                bed = Bores.of(wells, self._usual.crs).bed_thickness
                counts.append(int(np.clip(round(_LAYERS_IN_A_BED * height / (bed or height)), *_LAYERS)))
        return counts

    def _patterned(self, unit: int, kind: str | Setup, wells: Wells | None, progress: ReportProgress) -> Patterned:
        grid, given, name = self.grid.of_unit(unit), self._given, self.grid.units[unit].name
        check_memory(200.0 * math.prod(grid.shape), f"{name!r} on this grid")
        # The statistics of the bodies hold where the unit is present.
        grid = replace(grid, surfaces=np.where(grid.layer_thickness > 0, grid.layering.surfaces, np.nan))
        maps = replace(given.maps, mask=None, terrain=None)
        with quietly("mpscore.library"):
            if isinstance(kind, Setup):
                setup = replace(kind, grid=grid, wells=wells, constraints=maps)
                findings = [f"it copies {kind.image.source}"]
            else:
                self.inferences[name] = found = self._fitted(Site(grid, cast(Wells, wells), None), kind, maps, progress)
                setup, findings = found.setup, found.findings
            simulation = setup.prepare()
        for finding in (f"it has {grid.shape[0]} layers (--thickness)", *findings):
            self._say(f"In {name}: {finding[0].lower()}{finding[1:]}")
        # Another realization's unit reaches elsewhere, so all of the grid is drawn.
        problem, learned = replace(simulation.problem, wanted=None), simulation.learned()
        condition(learned, problem)  # what a method builds on first use is then there for all threads
        setup.memory.store(learned)
        rate = maps.error_rate if maps.error_rate is not None or problem.fit else 0.0
        return Patterned(learned, problem, simulation.variable, wells, rate)

    def _fitted(self, site: Site, setting: str, maps: Constraints, progress: ReportProgress) -> Inference:
        codes, geology = np.unique(site.wells.values).astype(np.int64), self._given.geology
        variable = Variable(codes, {code: self.legend[code] for code in codes.tolist()})
        body = None if variable.find(geology.facies) is None else geology.facies
        coded, geology = Coded(site.wells, variable, {}, None), geology._replace(setting=setting, facies=body)
        return infer_on(site, coded, None, geology, maps, self._given.threads, progress)


def _refuse_others(maps: Constraints, logs: Logs | None) -> None:
    remarks = [
        name for name in ("trust", "connected", "lower", "upper") if logs and getattr(logs.wells, name) is not None
    ]
    if others := [*sorted(set(maps.given()) - _MAPS), *remarks]:
        raise InputError(f"--{others[0].replace('_', '-')} cannot be used with --units. Leave one of them out.")


def _legend_of(setups: Sequence[Setup]) -> dict[int, Facies]:
    legend: dict[int, Facies] = {}
    for image in (setup.image for setup in setups):
        if not (own := Variable.detect(image).legend) or image.grid.shape[0] == 1:
            raise InputError(f"{image.source} cannot fill a unit. Give a 3D image of facies, such as `objects` makes.")
        for code, entry in own.items():
            if legend.get(code, entry).name not in (entry.name, str(code)) and entry.name != str(code):
                raise InputError(
                    f"{image.source} has {entry.name} as {code}, and another image {legend[code].name}. Recode one."
                )
            legend[code] = entry if legend.get(code, entry).name in (entry.name, str(code)) else legend[code]
    return legend


def filled_in_memory(
    surfaces: FittedSurfaces,
    logs: Any,
    fill: Mapping[str, Any],
    thickness: float | None,
    error_rate: float | None,
    run: RunParameters,
    progress: ReportProgress,
) -> Ensemble:
    thickness, error_rate = checked(BoreholeModel, thickness=thickness, error_rate=error_rate)
    fill = {name: setup_of(one) if isinstance(one, Model) else one for name, one in fill.items()}
    given = FillChoices(fill, maps=Constraints(error_rate=error_rate), thickness=thickness, threads=run.threads)
    filled = FilledUnits(
        surfaces, None if logs is None else as_logs(logs, surfaces.site.plan.crs), given, part_of(progress, 0, 0.3)
    )
    check_memory(3.0 * run.realizations * math.prod(filled.grid.shape), "Holding this ensemble in memory")
    seed = settle_seed(run.seed)
    drawn = list(filled.realizations(run.realizations, seed, run.threads, part_of(progress, 0.3, 1)))
    job = {"tool": "borehole-model", "parameters": {"realizations": len(drawn), "seed": seed}, "version": __version__}
    stacks: Array = np.array([one.surfaces for one in drawn])
    grid: Grid = replace(filled.grid, surfaces=stacks[0])
    return replace(
        Ensemble.of(np.ma.stack([one.field for one in drawn]), grid, filled.legend, job), surfaces=stacks.__getitem__
    )
