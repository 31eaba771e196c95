"""From what the user gave to the arrays that a method sees."""

import logging
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mpscore.catalog.declaration import Method
from mpscore.catalog.parameters import as_list
from mpscore.catalog.support import COMPANIONS, FOR_ANY_METHOD, require_support
from mpscore.images.resampling import number_regions
from mpscore.io.layers import as_raster, classes_on, is_vector
from mpscore.io.tables import read_table
from mpscore.io.warping import onto
from mpscore.library.grids import warn_of_other_cell_size
from mpscore.library.ground import below_terrain
from mpscore.library.problem_setup import conditions, geometry, proportions, secondary
from mpscore.library.problem_setup.hard_data import add_known, place_wells
from mpscore.library.problem_setup.noisy_logs import split_logs
from mpscore.library.training_images import is_drawing, other_images
from mpscore.model.constraints import Constraints
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.network import TrainedModel
from mpscore.model.problem import Array, Image, Problem, Training
from mpscore.model.raster import RasterData
from mpscore.model.variable import Variable
from mpscore.model.wells import Wells

if TYPE_CHECKING:
    from mpscore.fitting import Fit

log = logging.getLogger(__name__)

_RESHAPING = {"rotation", "affinity", "zones"}
_FOR_FACIES = {"soft", "proportions", "vertical_proportions", "connected"}
_TRACING = {"also", "source"}


def build_problem(
    method: Method,
    raster: RasterData,
    grid: Grid,
    wells: Wells | None,
    constraints: Constraints,
    kind: str | None,
    fit: "Fit | None" = None,
) -> tuple[Problem, Variable]:
    """All input is checked here. `fit` is the one that the image was drawn from, with its facies by rising code."""
    others = other_images(as_list(constraints.zone_images), raster, constraints.image_field, "zone image")
    for image in (raster, *others):
        if len(image.values) > image.grid.shape[0]:
            names = ", ".join(name.removesuffix(", layer 1") for name in image.band_names[:: image.grid.shape[0]][:6])
            raise InputError(
                f"{image.source} holds several images ({names}). Pick one with --realization of `convert`, "
                "or in a text grid by adding |variable=NAME or |realization=N to its path."
            )
    variable = Variable.detect(raster, "categorical" if isinstance(raster, TrainedModel) else kind, others)
    facies = f", facies {', '.join(map(str, variable.legend))}" if variable.legend else ""
    log.info("Training image: %s cells, %s%s", _size(raster.grid.shape), variable.kind, facies)
    log.info("Grid: %s cells", _size(grid.shape))
    network = raster if isinstance(raster, TrainedModel) else None
    from_slices = not network and len(raster.values) == 1 < grid.shape[0]
    given = {*constraints.given(), *conditions.needs_of(wells, variable)} - FOR_ANY_METHOD
    _check_combination(method, raster.source, "model" if network else variable.kind, given, from_slices)
    if grid.shape[0] > 1 and not from_slices:
        _check_depth(method)
    if constraints.affinity is None:
        warn_of_other_cell_size(raster, grid)

    wanted = wanted_cells(constraints.mask, grid)
    if grid.surfaces is not None and np.isnan(grid.surfaces).any():
        wanted = np.isfinite(grid.layer_thickness)[None] & (True if wanted is None else wanted)
    if constraints.terrain is not None:
        wanted = below_terrain(constraints.terrain, grid, wanted)
    fit = fit and fit.renumbered(np.argsort(np.argsort(variable.codes)))
    well_cells = place_wells(wells, grid, variable, wanted)
    well_cells, noisy_logs, fit = split_logs(wells, well_cells, grid, variable, constraints, fit)
    hard = add_known(well_cells, constraints.known, constraints.known_field, grid, variable)
    training = replace(Training.of(variable.image(raster), grid.shape), network=network)
    problem = Problem(training, grid.shape, hard, well_cells, wanted=wanted, noisy_logs=noisy_logs, fit=fit)
    if from_slices:
        problem = problem.with_training(sections=_sections(raster, problem.image, constraints, variable))
    if constraints.region_map is not None:
        labels = np.broadcast_to(_regions(constraints.region_map, raster.grid), raster.values.shape)
        problem = problem.with_training(regions=number_regions(labels, problem.image.valid & ~np.isnan(labels)))
    if constraints.secondary is not None:
        problem = secondary.add_secondary(problem, constraints, raster.grid, grid)
    if wells is not None and "uncertain_wells" in given:
        problem = conditions.add_uncertain_wells(problem, wells, grid, variable)
    if wells is not None and "connected" in given:
        problem = conditions.add_connections(problem, wells, grid, variable)
    if "means" in given:
        problem = conditions.add_block_means(problem, constraints, grid)
    if given & _TRACING:
        problem = conditions.add_joint(problem, wells, constraints.also, raster, grid)
    if "also" not in given and wells is not None and wells.also is not None:
        raise InputError("--also-fields is given without --also. Give both.")
    zone, images = geometry.zones(constraints, grid, [raster, *others], problem.image, variable)
    problem = proportions.add_targets(problem, constraints, grid, variable, zone, images)
    if _RESHAPING.intersection(constraints.given()):
        problem = geometry.add_variants(problem, constraints, grid, zone, images)
    return problem, variable


def _check_combination(method: Method, source: str, kind: str, given: set[str], from_slices: bool) -> None:
    def flag(name: str) -> str:
        return "--" + name.replace("_", "-")

    if not from_slices and given & {"section_x", "section_y"}:
        raise InputError("Sections go with a 2D training image and a 3D grid. Leave them out, or give the grid layers.")
    for name, other in {**COMPANIONS, "secondary": "ti_secondary", "zones": "zone_images"}.items():
        if name in given and other not in given | {"slices"}:
            raise InputError(f"{flag(name)} is given without {flag(other)}. Give both.")
    require_support(method, [kind, *(["slices"] if from_slices else []), *sorted(given - COMPANIONS.keys())], source)
    for cause, active, excluded in (
        ("a continuous training image", kind == "continuous", _FOR_FACIES),
        ("a volume from 2D images", from_slices, _RESHAPING | _TRACING | {"secondary"}),
        ("a training image of facies", kind == "categorical", {"means"}),
        ("a region map", "region_map" in given, _RESHAPING | {"also"}),
        ("--paper", bool(method.values().get("paper")), {"soft", "proportions", "vertical_proportions"}),
        ("--zones", "zones" in given, _TRACING),
        ("--proportions", "proportions" in given, {"vertical_proportions"}),
    ):
        if active and given & excluded:
            raise InputError(f"{flag(min(given & excluded))} cannot be used with {cause}. Leave one of them out.")


def _check_depth(method: Method) -> None:
    for name in ("template", "pattern_size"):
        if (size := method.values().get(name)) and size[2] == 1:
            raise InputError(
                f"--{name.replace('_', '-')} {size[0]}x{size[1]} is one layer deep, so the layers of a 3D grid "
                f"would be unrelated. Give it a depth, such as {size[0]}x{size[1]}x3, or leave it out."
            )


def wanted_cells(source: object, grid: Grid) -> Array | None:
    if source is None:
        return None
    if is_vector(source):
        return classes_on(source, grid, "mask")[0] >= 0
    raster = as_raster(source, "mask")
    wanted = np.nan_to_num(onto(raster, grid, classes=True)) != 0
    if not wanted.any():
        raise InputError(
            f"{raster.source} masks out the whole grid. Cells to simulate must hold something other than 0."
        )
    return wanted


def _regions(source: Any, grid: Grid) -> Array:
    """The ground between polygons is a region too."""
    if not is_drawing(source):
        return onto(as_raster(source, "region map"), grid, classes=True)
    return classes_on(source, grid, "region map", read_table(source).match("region"))[0].astype(float)


def _sections(raster: RasterData, image: Image, constraints: Constraints, variable: Variable) -> tuple[Image, ...]:
    sources = [source for source in (constraints.section_x, constraints.section_y) if source is not None]
    given = other_images(sources, raster, constraints.image_field, "section")
    for section in given:
        if len(section.values) > 1:
            raise InputError(f"{section.source} has {len(section.values)} bands. A section is one 2D image.")
    log.info("The volume is made from 2D images")
    if not given:
        log.warning(
            "The training image is one map view, and will also serve as the vertical sections, so bodies will be as "
            "deep as they are wide. Give a 3D image, or --section-x; `objects` and `borehole-model` make 3D images"
        )
    vertical = [variable.image(section) for section in given] or [image]
    return image, vertical[0], replace(vertical[-1], values=vertical[-1].values[..., ::-1].copy())


def _size(shape: tuple[int, ...]) -> str:
    return "x".join(map(str, shape[::-1] if shape[0] > 1 else shape[:0:-1]))
