"""Ensembles measured against their training image."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from mpscore import __version__
from mpscore.analysis.comparison import Comparator, Subject
from mpscore.analysis.verdict import best_of, findings
from mpscore.catalog.parameters import as_list
from mpscore.catalog.simulation import ImageParameters
from mpscore.images.transforms import Transforms, bin_transforms
from mpscore.io.paths import FilePath
from mpscore.io.wells.descriptions import is_sand
from mpscore.library.arguments import as_ensemble, as_logs, label_all, with_maps
from mpscore.library.checks import checked_as_made
from mpscore.library.ground import with_collars
from mpscore.library.models import WellsLike
from mpscore.library.problem_setup.hard_data import place_wells
from mpscore.library.problem_setup.local_transforms import rotation_and_affinity
from mpscore.library.records import origin_of, stored_parameters, stored_path
from mpscore.library.stored_transforms import stored_transforms
from mpscore.library.training_images import as_image, is_drawing, with_background_among
from mpscore.model.constraints import Constraints
from mpscore.model.errors import InputError
from mpscore.model.measures import MEASURES
from mpscore.model.problem import Image
from mpscore.model.progress import ReportProgress, ignore
from mpscore.model.raster import EnsembleData, RasterData
from mpscore.model.variable import Variable
from mpscore.model.wells import Wells

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Comparison:
    """How well ensembles reproduce a training image.

    Attributes:
        measures: By each ensemble's name, its numbers, such as "pattern" and "copy"; NaN where one does not apply.
        verdicts: Likewise, the findings in plain words.
        best: The index of the ensemble with the nearest patterns, among those that do not merely copy.
    """

    measures: dict[str, dict[str, float]]
    verdicts: dict[str, list[str]]
    best: int
    _comparator: Comparator = field(kw_only=True, repr=False)
    _image_name: str = field(kw_only=True, repr=False)
    _records: list[tuple[str, Mapping[str, Any]]] = field(kw_only=True, repr=False)

    def report(self) -> str:
        """One HTML page, with its pictures inside it."""
        from mpscore.analysis.report import render_report

        return render_report(self._comparator, self._image_name, self._records)


def with_sources(comparison: Comparison, sources: Sequence[Mapping[str, str]]) -> Comparison:
    """Its report then names the layers that it was made from."""
    name = next(entry["layer"] for entry in sources if entry["parameter"] == "training_image")
    own = ("This report", origin_of({"version": __version__, "sources": sources}))
    return replace(comparison, _image_name=name, _records=[*comparison._records, own])


def compare(
    training_image: Any,
    ensembles: EnsembleData | FilePath | Sequence[EnsembleData | FilePath],
    *,
    wells: WellsLike | None = None,
    names: Sequence[str] | None = None,
    type: str | None = None,
    facies: str | int | Sequence[str | int] | None = None,
    progress: ReportProgress = ignore,
    **transforms: Any,
) -> Comparison:
    """Measure the patterns, proportions, connectivity, flow and variety of ensembles, and give a verdict on each.

    Args:
        training_image: A `Raster`, an array or a path.
        ensembles: From `simulate` or `read_ensemble`, or paths; one or several.
        wells: To check that they are honoured, and that the proportions agree with them.
        names: One for each ensemble; by default those of the files.
        type: "categorical" or "continuous"; by default up to 32 distinct whole numbers are facies.
        facies: The names or codes of those that carry water; by default sand and gravel, or else all but the commonest.
        progress: Called with the fraction of the work that is done; an exception from it stops the run.
        transforms: `rotation` and `affinity`, with their fields and `image_azimuth`, as for `simulate`. By default
            what each ensemble records.

    Returns:
        The numbers and the verdicts.

    Example:
        >>> comparison = mpscore.compare(image, model.simulate(realizations=4), names=["first try"])
        >>> divergence = comparison.measures["first try"]["pattern"]
    """
    given, every = with_maps(Constraints(), transforms), list(map(as_ensemble, as_list(ensembles)))
    if others := [name for name in given.given() if not name.startswith(("rotation", "affinity", "image_azimuth"))]:
        raise InputError(f"A comparison takes no {others[0]!r}. Leave it out.")
    if not every:
        raise InputError("There is no ensemble to compare. Give at least one.")
    if not isinstance(raster := training_image, RasterData):
        raster = as_image(raster, every[0].grid.flattened(), None, None, every[0].legend if is_drawing(raster) else {})
    logs = None if wells is None else as_logs(wells, every[0].grid.crs).wells
    raster = with_background_among(raster, logs)
    variable, labels = (
        Variable.detect(raster, ImageParameters.type.check(type)),
        label_all([one.source for one in every], names),
    )
    image = variable.image(raster)
    comparator = Comparator(image, variable, _aquifer(image, variable, facies))
    comparator.measure(
        [_subject(*pair, image, variable, logs, given) for pair in zip(labels, every, strict=True)], progress
    )
    verdicts = {one.name: [finding.sentence for finding in findings(one, variable)] for one in comparator.assessments}
    for name, sentences in verdicts.items():
        log.info("%s: %s", name, " ".join(sentences))
    return Comparison(
        {one.name: {key: float(one.numbers[key]) for key in MEASURES} for one in comparator.assessments},
        verdicts,
        best_of(comparator.assessments),
        _comparator=comparator,
        _image_name=Path(raster.source).stem,
        _records=[(name, origin_of(one.job)) for name, one in zip(labels, every, strict=True)],
    )


def _subject(
    name: str, ensemble: EnsembleData, image: Image, variable: Variable, wells: Wells | None, given: Constraints
) -> Subject:
    path, terrain = ensemble.source, stored_path(ensemble.job, "terrain")
    if ensemble.surfaces or ensemble.tops_of:
        raise InputError(f"{path} has units, which no one image describes. Give a model without them.")
    if len(image.values) == 1 < ensemble.grid.shape[0]:
        log.info("%s is 3D and the image 2D: its layers are compared", path)
    elif ensemble.grid.shape[0] == 1 < len(image.values):
        raise InputError(f"The training image is 3D and {path} seems 2D. Give its number of layers (--layers).")
    checked = checked_as_made(wells, ensemble, terrain)
    hard = place_wells(checked and with_collars(checked, ensemble.grid, terrain), ensemble.grid, variable)
    shown = ~np.ma.getmaskarray(ensemble[0])[tuple(hard.cells.T)]
    if not shown.all():
        log.info("%s has no data in %d cells with wells, which do not count", path, np.sum(~shown))
    rate = ensemble.job.get("error_rate")
    return Subject(
        name, ensemble, hard.subset(shown), _transforms(given, ensemble, image), rate if isinstance(rate, float) else 0
    )


def _aquifer(image: Image, variable: Variable, given: Any) -> list[int]:
    if not image.facies_count:
        if given is not None:
            raise InputError(
                "--facies is for an image of facies; of values, the top third carries water. Leave it out."
            )
        return []
    if given is not None:
        return [variable.index_of(str(one), "--facies") for one in as_list(given)]
    names = [variable.name_of(code) for code in variable.codes.tolist()]
    found = [index for index, name in enumerate(names) if is_sand(name)]
    if not 0 < len(found) < len(names):
        found = [index for index in range(len(names)) if index != image.proportions.argmax()]
    log.info("For the measures of flow, water is taken to run in %s (--facies)", ", ".join(names[one] for one in found))
    return found


def _transforms(given: Constraints, ensemble: EnsembleData, image: Image) -> Transforms | None:
    """As given, as the ensemble records them, or from the layers that an older one names."""
    if given.rotation is None and given.affinity is None:
        if (stored := stored_transforms(ensemble)) is not None or "version" in ensemble.job:
            return stored
        for name in ("rotation", "affinity"):
            source = stored_parameters(ensemble.job).get(name)
            if isinstance(source, list) or stored_path(ensemble.job, name):
                given = replace(given, **{name: source})
            elif source:
                log.warning("%s was made with %s, which is gone. Give --%s", ensemble.source, source, name)
        if given.rotation is None and given.affinity is None:
            return None
    return bin_transforms(np.zeros((1, 1, 1), np.int64), *rotation_and_affinity(given, ensemble.grid, image))
