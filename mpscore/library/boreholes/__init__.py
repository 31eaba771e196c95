"""A 3D model from borehole logs alone: `plan` and `site` choose the grid, and `inference` does the rest."""

from collections.abc import Mapping, Sequence
from typing import Any

from mpscore.catalog import boreholes as catalog
from mpscore.io.layers import is_path
from mpscore.io.wells.reader import Logs
from mpscore.library.arguments import as_grid, as_logs, checked, with_maps
from mpscore.library.boreholes.facies import recoded
from mpscore.library.boreholes.inference import Geology, Inference, infer
from mpscore.library.boreholes.plan import GridChoices
from mpscore.library.models import GridLike, Model, WellsLike
from mpscore.library.overruled import Overruled
from mpscore.model.constraints import Constraints
from mpscore.model.errors import InputError
from mpscore.model.progress import ReportProgress, ignore
from mpscore.model.raster import EnsembleData, RasterData
from mpscore.model.wells import Wells


class BoreholeModel(Model):
    """A model whose training image and grid were fitted to logs. It simulates with those logs unless given others."""

    def __init__(self, inference: Inference) -> None:
        super().__init__(inference.setup)
        self._inference = inference

    @property
    def setting(self) -> str:
        """The shape of the bodies: "sheets", "channels" or "lobes"."""
        return self._inference.setting

    @property
    def findings(self) -> list[str]:
        """What the logs show, in plain words."""
        return list(self._inference.findings)

    def overruled(self, ensemble: EnsembleData) -> dict[str, float]:
        """The logs to distrust: by name, the fraction of each that a realization overrules, the worst first.

        Only bores with a stretch that most realizations overrule are listed.
        """
        wells, variable = self._setup.wells, self._inference.coded.variable
        bores = Overruled.of(self._own(ensemble), wells, variable).bores if wells else []
        return {bore.name: float(bore.fraction) for bore in bores}

    def report(self, ensemble: EnsembleData) -> str:
        """One HTML page on realizations of this model: volumes, a map, a section and a verdict."""
        from mpscore.library.boreholes.report import render_report

        return render_report(self._own(ensemble), self._inference)

    def _codes_of(self, wells: Wells) -> Any:
        return recoded(Logs.of(wells), self._inference.coded).values

    def _own(self, ensemble: EnsembleData) -> EnsembleData:
        if ensemble.grid.shape != self.grid.shape:
            raise InputError(f"{ensemble.source} has another grid than the model. Give what its simulate returns.")
        return ensemble


def grid_choices(grid: Any, as_given: bool, numbers: Mapping[str, Any], rasters: Mapping[str, Any]) -> GridChoices:
    """From the arguments of a Python program."""
    like = grid if grid is None or is_path(grid) else as_grid(grid)

    def placed(source: Any, name: str) -> Any:
        if source is None or is_path(source) or isinstance(source, RasterData):
            return source
        if like is None:
            raise InputError(
                f"The argument {name} has no place on the map. Give a grid too, or what mpscore.read_raster returns."
            )
        return RasterData.of(source, as_grid(like).flattened(), name)

    return GridChoices(
        like=like,
        as_given=as_given,
        **dict(zip(numbers, checked(catalog.BoreholeModel, **numbers), strict=True)),
        **{name: placed(source, name) for name, source in rasters.items()},
    )


def fit_boreholes(
    logs: WellsLike,
    *,
    terrain: Any = None,
    top_surface: Any = None,
    base_surface: Any = None,
    mask: Any = None,
    setting: str = "auto",
    azimuth: float | None = None,
    facies: str | None = None,
    legend: Mapping[Any, str] | None = None,
    simulator: str = "auto",
    grid: GridLike | None = None,
    extent: Sequence[float] | None = None,
    cell_size: float | None = None,
    size: Sequence[int] | None = None,
    crs: str | None = None,
    layers: int | None = None,
    thickness: float | None = None,
    top: float | None = None,
    threads: int | None = None,
    as_given: bool = False,
    progress: ReportProgress = ignore,
    **maps: Any,
) -> BoreholeModel:
    """Fit a grid, proportions, bed thicknesses, correlation ranges and an error rate to borehole logs.

    Args:
        logs: Intervals with facies or drillers' descriptions: from `read_wells`, a `Wells` of your own, or a path.
        terrain: Elevations of the ground; by default interpolated between the collars. Like the next three, it is a
            `Raster`, a path, or an array with the rows and columns of `grid`.
        top_surface: Elevations of the model's top; by default the ground.
        base_surface: Elevations of the bedrock; by default the model ends where nearly all bores have.
        mask: The study area; by default a box around the bores.
        setting: "sheets", "channels" or "lobes"; "auto" weighs the first two by cross-validation.
        azimuth: In which beds carry furthest, in degrees clockwise from north; by default from the logs.
        facies: The one that forms the channels or lobes; by default sand, or the second commonest.
        legend: Names by code, such as `{0: "clay", 1: "sand"}`; by default from the logs.
        simulator: "auto" draws straight from the fit; "vqmps" and "gosim" copy an image that is drawn from it.
        grid: By default one is chosen, with whichever of the next seven are given.
        extent: West, south, east and north.
        cell_size: In map units.
        size: The number of cells, x first, instead.
        crs: Such as "EPSG:25832"; by default the logs'.
        layers: Their number; by default about four to a bed.
        thickness: Of a layer, instead.
        top: The elevation of the first layer's top. Giving it makes the layers level.
        threads: For the cross-validation; by default one per core.
        as_given: Go on although the inputs disagree, as collars and a terrain in another unit would.
        progress: Called with the fraction of the work that is done; an exception from it stops the run.
        maps: `known`, `rotation`, `affinity`, `soft` and `proportions`, as for `simulate`. `error_rate` is the fraction
            of a log that is wrong; by default it is fitted to close bores, and 0 meets the logs exactly.

    Returns:
        A model to `simulate` from, with its `grid`, `training_image` and `findings`.

    Example:
        >>> fitted = mpscore.fit_boreholes(logs, setting="sheets", layers=12)
        >>> probability = fitted.simulate(realizations=4, seed=1).probabilities()
    """
    tool, constraints = catalog.BoreholeModel, with_maps(Constraints(), maps)
    numbers = {
        "extent": extent,
        "cell_size": cell_size,
        "size": size,
        "crs": crs,
        "layers": layers,
        "thickness": thickness,
        "top": top,
    }
    rasters = {
        "terrain": terrain,
        "top_surface": top_surface,
        "base_surface": base_surface,
        "mask": mask,
        "known": constraints.known,
    }
    choices = grid_choices(grid, as_given, numbers, rasters)
    geology = Geology(
        *checked(tool, setting=setting, azimuth=azimuth, facies=facies, legend=legend, simulator=simulator)
    )
    [threads] = checked(tool, threads=threads)
    return BoreholeModel(infer(as_logs(logs, choices.named_crs()), choices, geology, constraints, threads, progress))
