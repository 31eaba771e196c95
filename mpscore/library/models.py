"""Learning from a training image once, and simulating from it many times."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mpscore.catalog.declaration import Method
from mpscore.catalog.simulation import ImageParameters, RunParameters
from mpscore.io.layers import as_raster
from mpscore.io.paths import FilePath
from mpscore.io.table import text_of
from mpscore.library.arguments import as_grid, as_logs, spelling_out_maps, with_maps
from mpscore.library.checks import Surfaces, checked_on
from mpscore.library.grids import GridOptions
from mpscore.library.ground import with_collars
from mpscore.library.realizations import settle_seed
from mpscore.library.simulation import Setup
from mpscore.library.training_images import as_image, is_drawing
from mpscore.model.constraints import Constraints
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.limits import check_memory
from mpscore.model.progress import ReportProgress, ignore
from mpscore.model.wells import Wells
from mpscore.results import Ensemble, Raster, raster_of

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from mpscore.signatures import Maps

GridLike = Grid | Raster | FilePath
WellsLike = Wells | FilePath | Sequence[Wells | FilePath]


class Model:
    """A training image, and what a method has learnt from it. `learn` returns one."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.method!r}, from {self._setup.image.source}>"

    @property
    def method(self) -> Method:
        """With its settings."""
        return self._setup.method

    @property
    def training_image(self) -> Raster:
        """In cells, also where it was drawn as polygons or fitted to logs."""
        return raster_of(self._setup.image)

    @property
    def grid(self) -> Grid:
        """The one that `simulate` fills unless it is given another."""
        return self._setup.grid

    @spelling_out_maps
    def simulate(
        self,
        *,
        grid: GridLike | None = None,
        wells: WellsLike | None = None,
        realizations: int | None = None,
        seed: int | None = None,
        threads: int | None = None,
        scheduler: str | None = None,
        as_given: bool = False,
        progress: ReportProgress = ignore,
        **maps: "Unpack[Maps]",
    ) -> Ensemble:
        """Draw conditional realizations, with the same values as `mpscore.simulate` gives.

        Other wells, seeds, grids and probabilities need no new learning. Rotation, affinity, zones and variables on
        the image change the training images themselves: those are learnt on first use, and kept for the next call.

        Args:
            grid: By default the model's.
            wells: From `read_wells`, a `Wells` of your own, or a path; or several. By default none, or the logs that
                the model was fitted to.
            realizations: How many to draw; by default 10. Realization `i` depends only on the seed and on `i`.
            seed: By default one is drawn, and logged.
            threads: Realizations that run side by side; by default one per core.
            scheduler: The address of a Dask scheduler, to draw on its workers.
            as_given: Go on although the inputs disagree, as collars and a terrain in another unit would.
            progress: Called with the fraction of the work that is done; an exception from it stops the run.
            maps: As for `mpscore.simulate`. They add to those that the model was given, or replace them.

        Returns:
            The realizations, in memory.

        Example:
            >>> ensemble = model.simulate(wells=wells, realizations=4, seed=1)
            >>> probability = ensemble.probabilities()
        """
        run = RunParameters(realizations=realizations, seed=seed, threads=threads)
        setup = setup_of(self, grid, wells, as_given, maps)
        simulation, seed = setup.prepare(), settle_seed(run.seed)
        check_memory(3.0 * run.realizations * math.prod(setup.grid.shape), "Holding this ensemble in memory")
        drawn = list(simulation.realizations(range(run.realizations), seed, run.threads, progress, scheduler))
        parameters = {**self.method.values(), "realizations": len(drawn), "seed": seed}
        job = {"tool": self.method.id, "parameters": parameters, **simulation.record}
        ensemble = Ensemble.of(np.ma.stack([one.field for one in drawn]), setup.grid, simulation.variable.legend, job)
        if drawn[0].sources is None:
            return ensemble
        sources, *also = (
            np.ma.stack(list(map(simulation.masked, fields)))
            for fields in zip(*((one.sources, *one.joint) for one in drawn), strict=True)
        )
        others = [Ensemble.of(values, setup.grid, {}, job) for values in (np.ma.masked_less(sources, 0), *also)]
        return replace(ensemble, sources=others[0], also=tuple(others[1:]))

    def update(
        self,
        ensemble: Ensemble,
        new: WellsLike,
        *,
        wells: WellsLike | None = None,
        reach: float | None = None,
        seed: int | None = None,
        threads: int | None = None,
        progress: ReportProgress = ignore,
        **maps: "Unpack[Maps]",
    ) -> Ensemble:
        """Add wells to realizations of this model. Each changes only as far as the new ones reach.

        Args:
            ensemble: From its `simulate`; it stays as it is.
            new: The further wells.
            wells: Those that the ensemble was made with. Like the maps, they are given as to `simulate`.
            reach: Of a change, in map units; by default as far as the bodies carry.
        """
        from mpscore.library.updating import FieldUpdater

        run, setup = (
            RunParameters(seed=seed, threads=threads),
            setup_of(self, None if self._setup.fit else ensemble.grid, wells, False, maps),
        )
        added = setup_of(self, None if setup.fit else setup.grid, new, False, maps).wells
        if added is None:
            raise InputError("An update needs new wells. Give some.")
        if setup.fit and added.values.dtype.kind != "f":
            added = replace(added, values=self._codes_of(added))
        drawn = FieldUpdater(ensemble, setup, added, reach).realizations(settle_seed(run.seed), run.threads, progress)
        return Ensemble.of(np.ma.stack([one.field for one in drawn]), ensemble.grid, ensemble.legend, {})

    def _codes_of(self, wells: Wells) -> Any:
        return wells.values


def setup_of(
    model: Model, grid: Any = None, wells: Any = None, as_given: bool = False, maps: Mapping[str, Any] | None = None
) -> Setup:
    """The model's own, with whatever is given in its place, and checked."""
    setup, maps = model._setup, maps or {}
    if read_with := {name for name in ("image_field", "background") if maps.get(name) is not None}:
        raise InputError(
            f"The argument {min(read_with)} tells how the training image is read. Give it to mpscore.learn."
        )
    constraints = with_maps(setup.constraints, maps)
    if grid is not None and (grid := as_grid(grid)) is not setup.grid and setup.fit:
        raise InputError("This model was fitted to the cells of its own grid. Give grid to mpscore.fit_boreholes.")
    if grid is None and setup.grid is setup.image.grid:
        grid = _grid_of_known_cells(constraints)
    setup = replace(setup, grid=grid or setup.grid, constraints=constraints)
    if wells is None and setup.wells is not None:
        return setup
    given = None if wells is None else as_logs(wells, setup.grid.crs).wells
    given = checked_on(given, setup.grid, Surfaces(constraints.terrain), as_given)
    return setup if given is None else replace(setup, wells=with_collars(given, setup.grid, constraints.terrain))


def _grid_of_known_cells(constraints: Constraints) -> Grid | None:
    is_raster = constraints.known is not None and not is_drawing(constraints.known)
    return as_raster(constraints.known, "known cells").grid if is_raster else None


def _model(method: Method, training_image: Any, grid: Any, kind: str | None, maps: Mapping[str, Any]) -> Model:
    """One that has yet to learn."""
    if not isinstance(method, Method):
        raise InputError(f"The method must be an object such as mpscore.Vqmps(), not {method!r}.")
    constraints = with_maps(Constraints(), maps)
    grid = _grid_of_known_cells(constraints) if grid is None else as_grid(grid)
    background = text_of(constraints.background) or None
    image = as_image(
        training_image, grid.flattened() if grid else GridOptions(), constraints.image_field, background, {}
    )
    return Model(
        Setup(
            type(method)(**method.values()),
            image,
            grid or image.grid,
            None,
            constraints,
            ImageParameters.type.check(kind),
        )
    )


@spelling_out_maps
def learn(
    method: Method,
    training_image: Any,
    *,
    grid: GridLike | None = None,
    type: str | None = None,
    progress: ReportProgress = ignore,
    **maps: "Unpack[Maps]",
) -> Model:
    """Learn the patterns of a training image, to simulate from them many times.

    Args:
        method: For example `Gosim()`, with its settings as keywords.
        training_image: The path of a raster or of polygons (for `Gan()`, of a model), a `Raster`, or an array
            `(row, col)` or `(layer, row, col)` with NaN for no data.
        grid: The model's usual grid, into whose cells polygons are cut; by default the training image's.
        type: "categorical" or "continuous"; by default up to 32 distinct whole numbers are facies.
        progress: Called with the fraction of the work that is done; an exception from it stops the run.
        maps: As for `simulate`. They hold for every simulation and cross-validation of the model.

    Returns:
        A model, whose `simulate` takes the wells.

    Example:
        >>> model = mpscore.learn(mpscore.Gosim(), image, grid=grid)
        >>> before, after = model.simulate(seed=1), model.simulate(wells=wells, seed=1)
    """
    model = _model(method, training_image, grid, type, maps)
    model._setup.prepare().learned(progress)
    return model


@spelling_out_maps
def simulate(
    method: Method,
    training_image: Any,
    *,
    grid: GridLike | None = None,
    wells: WellsLike | None = None,
    realizations: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    type: str | None = None,
    as_given: bool = False,
    progress: ReportProgress = ignore,
    **maps: "Unpack[Maps]",
) -> Ensemble:
    """Draw equally likely models that look like the training image and honour the wells.

    Args:
        method: For example `Vqmps()`, with its settings as keywords.
        training_image: The path of a raster or of polygons (for `Gan()`, of a model), a `Raster`, or an array
            `(row, col)` or `(layer, row, col)` with NaN for no data.
        grid: By default the training image's.
        wells: From `read_wells`, a `Wells` of your own, or a path; or several.
        realizations: How many to draw; by default 10. Realization `i` depends only on the seed and on `i`.
        seed: By default one is drawn, and logged.
        threads: Realizations that run side by side; by default one per core.
        scheduler: The address of a Dask scheduler, to draw on its workers.
        type: "categorical" or "continuous"; by default up to 32 distinct whole numbers are facies.
        as_given: Go on although the inputs disagree, as collars and a terrain in another unit would.
        progress: Called with the fraction of the work that is done; an exception from it stops the run.
        maps: `mask`, `known`, `rotation`, `affinity`, `soft` and the other constraints, named as on the command line.
            A map is a path, a `Raster`, or an array with the grid's rows and columns. `source=True` asks for the
            cells' sources.

    Returns:
        The realizations, in memory.

    Raises:
        InputError: For input that cannot be used. Notes and warnings go to the logger "mpscore".

    Example:
        >>> ensemble = mpscore.simulate(mpscore.Vqmps(), image, grid=grid, wells=wells, realizations=4, seed=1)
    """
    return _model(method, training_image, grid, type, maps).simulate(
        wells=wells,
        realizations=realizations,
        seed=seed,
        threads=threads,
        scheduler=scheduler,
        as_given=as_given,
        progress=progress,
    )
