"""Ensembles measured against a training image."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mpscore.analysis import anodi, curves
from mpscore.analysis.anodi import Anodi
from mpscore.analysis.copying import copied_fractions
from mpscore.analysis.likeness import channels_of, modified_hausdorff, rejection_mean
from mpscore.analysis.permeameter import MAX_SIDES, FlowComparison, compare_flow
from mpscore.analysis.pieces import Gap, curve_gaps, paired_pieces
from mpscore.analysis.references import Reference, in_proportion, references_for, variant_of
from mpscore.analysis.summary import mean_and_deviation
from mpscore.analysis.volumes import expected_deviations
from mpscore.images.histograms import absolute_error, box_for, jensen_shannon, mixture, pattern_histogram
from mpscore.images.transforms import Transforms
from mpscore.kriging.covariance import factors_of
from mpscore.model.grid import Grid
from mpscore.model.problem import UNKNOWN, Array, HardData, Image
from mpscore.model.progress import ReportProgress, part_of
from mpscore.model.raster import EnsembleData
from mpscore.model.variable import Variable
from mpscore.proportions.wells import WellMeans, well_means

_MAX_FIELDS = 30  # for the measures of pattern; the others take every realization
_PIECES = 12
_MAX_VOLUME_IMAGES = 3  # the commonest variants; each costs a kriging
_MAX_CELLS = 1_000_000
_CURVES = {
    "Variogram": curves.variogram,
    "Autocorrelation": curves.autocorrelation,
    "Connectivity": curves.connectivity,
    "Lineal path": curves.lineal_path,
}

#: By the curve's name and its axis.
Curves = dict[tuple[str, int], Array]


class Subject(NamedTuple):
    name: str
    ensemble: EnsembleData
    hard: HardData
    transforms: Transforms | None = None
    error_rate: float = 0.0  # of the logs that it was conditioned on


@dataclass
class Assessment:
    name: str
    count: int
    fields: list[Array]  # some realizations, encoded
    mean: Array  # of the facies in focus, or of the values
    variance: Array
    proportions: Array
    numbers: dict[str, float]
    means: Array  # of the facies' indicators, or of the values
    proportion_deviations: Array  # per class, of its fraction from one realization to the next
    references: list[Reference]
    is_transformed: bool  # its references are not the plain image
    error_rate: float
    flow: FlowComparison | None = None
    reference_curves: Curves = field(default_factory=dict)
    wells: WellMeans | None = None
    leans_to_wells: bool = False  # its means lie from the image's towards the wells'
    gaps: dict[str, Gap] = field(default_factory=dict)
    curves: Curves = field(default_factory=dict)  # one row per realization
    around_well: tuple[Array, Array] | None = None  # the ensemble's mean, and that of rejection sampling
    anodi: dict[str, Anodi] = field(default_factory=dict)


class Comparator:
    """Continuous values are cut at the image's terciles for measures of pattern.

    The curves of facies follow one in focus: the commonest after the background, or the top tercile.
    """

    def __init__(self, image: Image, variable: Variable, aquifer: Sequence[int] = ()) -> None:
        """`aquifer` has the indices of the facies that carry water. Of values, the top tercile does."""
        self.image, self.variable = Image(_middle(image.values), image.facies_count), variable
        self._proportions = image.proportions if image.facies_count else np.zeros(0)
        self.class_count = image.facies_count or 3
        self.focus = (
            int(np.argsort(-self._proportions, kind="stable")[min(1, image.facies_count - 1)])
            if image.facies_count
            else 2
        )
        self.aquifer = list(aquifer) or [self.focus]
        self._cuts = _terciles(image.values[image.valid])
        self.proportions = self._counts(image.values) / image.valid.sum()
        self.assessments: list[Assessment] = []
        self.curves: Curves = {}
        self.positions = np.zeros((0, 2))

    def measure(self, ensembles: Sequence[Subject], progress: ReportProgress) -> None:
        shape = np.min([self.image.values.shape, *(one.ensemble.grid.shape for one in ensembles)], axis=0)
        self._lags = {axis: int(min(length // 2, 50)) for axis, length in enumerate(shape) if length > 3}
        self.curves = self._curves_of(self.image.values)
        for rank, subject in enumerate(ensembles):
            assessment = self._read_through(subject)
            self._measure_patterns(
                assessment, part_of(progress, 0.8 * rank / len(ensembles), 0.8 * (rank + 1) / len(ensembles))
            )
            self._measure_flow(assessment, subject.ensemble.grid)
            self.assessments.append(assessment)
        usual = self.assessments[0].references[0].image
        images = [
            self._classes(values) for values in (usual.values, *(f for one in self.assessments for f in one.fields))
        ]
        for kind, by_clusters in (("clusters", True), ("patterns", False)):
            distances, first = anodi.distance_matrix(images, self.class_count, by_clusters), 1
            for assessment in self.assessments:
                assessment.anodi[kind] = anodi.anodi(distances, range(first, first := first + len(assessment.fields)))
        self.positions = anodi.scaling(distances)
        for assessment in self.assessments:
            for kind, own in assessment.anodi.items():
                ratio, prefix = (
                    own.against(self.assessments[0].anodi[kind]),
                    "anodi" if kind == "patterns" else "anodi_cluster",
                )
                for part in ("between", "within", "total"):
                    # A ratio needs another ensemble to be held against.
                    assessment.numbers[f"{prefix}_{part}"] = getattr(ratio, part) if len(ensembles) > 1 else np.nan

    def _classes(self, values: Array) -> Array:
        if self.image.facies_count:
            return values
        return np.where(np.isnan(values), UNKNOWN, np.digitize(values, self._cuts)).astype(np.uint8)

    def _counts(self, values: Array) -> Array:
        return np.bincount(self._classes(values).ravel(), minlength=self.class_count)[: self.class_count]

    def _signal(self, values: Array) -> Array:
        return (
            np.where(values == UNKNOWN, np.float32(np.nan), values == self.focus) if self.image.facies_count else values
        )

    def _curves_of(self, values: Array) -> Curves:
        signal, present = self._signal(values), self._classes(values) == self.focus
        return {
            (name, axis): curve(signal if name in ("Variogram", "Autocorrelation") else present, axis, longest)
            for name, curve in _CURVES.items()
            for axis, longest in self._lags.items()
        }

    def _read_through(self, subject: Subject) -> Assessment:
        name, ensemble, hard, transforms, error_rate = subject
        fields: list[Array] = []
        counts, totals, honoured = [], [], []

        def channels() -> Iterator[Array]:
            for realization in ensemble:
                values = self.variable.encode(realization, ensemble.source)
                counts.append(self._counts(values))
                honoured.append(np.isclose(values[tuple(hard.cells.T)], hard.values, rtol=1e-5).sum())
                if len(fields) < _MAX_FIELDS:
                    fields.append(_middle(values))
                own = np.ma.masked_invalid(channels_of(values, self.image.facies_count))
                totals.append(np.ma.filled(own.mean(axis=(1, 2, 3), dtype=float), np.nan))
                yield own

        mean, deviation = mean_and_deviation(channels())
        by_realization = np.array(counts) / np.maximum(np.sum(counts, axis=1, keepdims=True), 1)
        count, proportions = len(ensemble), by_realization.mean(axis=0)
        cell_variance = float(np.square(deviation).mean())
        overall = cell_variance + float(mean.reshape(len(mean), -1).var(axis=1).mean())
        numbers = {
            "proportion_error": float(np.abs(proportions - self.proportions).sum() / 2),
            "spread": cell_variance * count / (count - 1) / overall if count > 1 and overall else np.nan,
            "wells_honoured": float(np.mean(honoured)) / len(hard) if len(hard) else np.nan,
            "well_bias": np.nan,
            "volume_spread": np.nan,
        }
        channel = self.focus if self.image.facies_count else 0
        maps, means = (mean[channel], np.square(deviation[channel])), np.mean(totals, axis=0)
        references = references_for(self.image, transforms, ~np.ma.getmaskarray(maps[0]), _middle)
        assessment = Assessment(
            name,
            count,
            fields,
            *maps,
            proportions,
            numbers,
            means,
            by_realization.std(axis=0),
            references,
            transforms is not None,
            error_rate,
        )
        # A 2D image says nothing of how far its patterns reach downwards.
        if len(self.image.values) > 1 or ensemble.grid.shape[0] == 1:
            self._measure_volumes(assessment, np.array(totals)[:, channel], hard)
        if self.image.facies_count and (hard.values == self.focus).any():
            assessment.around_well = ours, theirs = self._around_loneliest_well(assessment.mean, hard, transforms)
            numbers["well_bias"] = float(np.ma.abs(ours - np.ma.masked_invalid(theirs)).mean())
        return assessment

    def _measure_volumes(self, assessment: Assessment, volumes: Array, hard: HardData) -> None:
        wanted = ~np.ma.getmaskarray(assessment.mean)
        references = assessment.references
        factors = [factors_of(one.image) for one in references[:_MAX_VOLUME_IMAGES]]
        variances = [np.square(expected_deviations(one, wanted, hard)) for one in factors]
        weights = [one.weight for one in references[:_MAX_VOLUME_IMAGES]]
        expected = np.sqrt(np.average(variances, 0, weights))[self.focus if self.image.facies_count else 0]
        if len(volumes) > 1 and expected > 0:
            assessment.numbers["volume_spread"] = float(volumes.std(ddof=1) / expected)
        if len(hard):
            assessment.wells = well_means(self.image, factors[0], wanted.shape, hard)
            usual = self._proportions if self.image.facies_count else self.image.means
            ours, theirs = (np.abs(one - assessment.wells.declustered).sum() for one in (assessment.means, usual))
            assessment.leans_to_wells = bool(ours < theirs)

    def _around_loneliest_well(self, mean: Array, hard: HardData, transforms: Transforms | None) -> tuple[Array, Array]:
        candidates = hard.cells[hard.values == self.focus][:500]
        columns = np.unique(hard.cells[:, 1:], axis=0)
        room = [np.sort(np.hypot(*(columns - cell[1:]).T))[1:].min(initial=np.inf) for cell in candidates]
        (layer, row, col), reach = candidates[np.argmax(room)], int(np.clip(max(room) / 2, 3, 20))
        padded = np.pad(np.ma.filled(mean[layer], np.nan), reach, constant_values=np.nan)
        ours = np.ma.masked_invalid(padded[row : row + 2 * reach + 1, col : col + 2 * reach + 1])
        image = self.image
        if transforms is not None:
            image = variant_of(image, transforms, np.broadcast_to(transforms.choice, mean.shape)[layer, row, col])
        return ours, rejection_mean(image.values == self.focus, image.valid, reach)

    def _measure_patterns(self, assessment: Assessment, progress: ReportProgress) -> None:
        image, fields = self._classes(self.image.values), [self._classes(values) for values in assessment.fields]
        shape = tuple(np.minimum(image.shape, fields[0].shape))
        noise = np.random.default_rng(0).choice(image[image != UNKNOWN], fields[0].shape)
        references, weights = assessment.references, [one.weight for one in assessment.references]
        divergences, errors = [], []
        for stride in anodi.strides_for(shape):
            histograms = [
                pattern_histogram([one], self.class_count, box_for(shape, self.class_count), stride)
                for one in (*(self._classes(reference.image.values) for reference in references), noise, *fields)
            ]
            own, others = mixture(histograms[: len(references)], weights), histograms[len(references) :]
            if not (len(own.keys) and all(len(other.keys) for other in others)):  # the mask is narrower than a pattern
                continue
            divergences.append([jensen_shannon(own, other) for other in others])
            errors += [absolute_error(own, other) for other in others[1:]]
        each = []
        for values in assessment.fields:
            each.append(self._curves_of(values))
            progress(len(each) / len(fields))
        assessment.curves = {key: np.array([one[key] for one in each]) for key in self.curves}
        assessment.reference_curves = self._mean_curves(references) if assessment.is_transformed else self.curves
        of_noise, *of_fields = np.mean(divergences or [[np.nan] * 2], axis=0)
        pairs, lowest = pairwise(fields[:7]), 0.5 if self.image.facies_count else self._cuts[-1]
        signals = [self._signal(values) for values in assessment.fields[:_PIECES]]
        images = [(self._signal(one.image.values), one.cells) for one in in_proportion(references)]
        assessment.gaps = curve_gaps(paired_pieces(images, signals, _PIECES), lambda signal: signal >= lowest)
        assessment.numbers |= {
            "pattern": float(np.mean(of_fields)),
            "pattern_of_noise": float(of_noise),
            "histogram_error": _mean(errors),
            "variogram_error": self._curve_error(assessment, "Variogram")
            / (float(np.nanvar(self._signal(self.image.values))) or 1),
            "connectivity_error": self._curve_error(assessment, "Connectivity"),
            **copied_fractions(references[0].image.values, assessment.fields, self.image.facies_count),
            "hausdorff": _mean([modified_hausdorff(one == self.focus, other == self.focus) for one, other in pairs]),
        }

    def _measure_flow(self, assessment: Assessment, grid: Grid) -> None:
        def aquifer(values: Array) -> Array:
            classes = self._classes(values)
            return np.where(classes == UNKNOWN, np.float32(np.nan), np.isin(classes, self.aquifer))

        images = [(aquifer(one.image.values), one.cells) for one in in_proportion(assessment.references)]
        fields = [aquifer(values) for values in assessment.fields[:_PIECES]]
        pairs = paired_pieces(images, fields, _PIECES, MAX_SIDES[3 if len(self.image.values) > 1 else 2])
        cell = np.array([np.nanmedian(grid.layer_thickness) or 1, *grid.cell_size[::-1]])
        assessment.flow = flow = compare_flow(pairs, cell)
        for axis, name in enumerate(("conductivity_down", "conductivity_north", "conductivity_east")):
            contrast = flow and flow.conductivities.get(axis)
            assessment.numbers[name] = float(np.exp(contrast.size)) if contrast else np.nan
        assessment.numbers["crossing"] = flow.crossing if flow else np.nan
        assessment.numbers["crossing_error"] = flow.crossing_difference.size if flow else np.nan

    def _mean_curves(self, references: list[Reference]) -> Curves:
        each, weights = [self._curves_of(one.image.values) for one in references], [one.weight for one in references]
        return {
            key: np.ma.filled(np.ma.average(np.ma.masked_invalid([one[key] for one in each]), 0, weights), np.nan)
            for key in self.curves
        }

    def _curve_error(self, assessment: Assessment, name: str) -> float:
        keys = [key for key in self.curves if key[0] == name]
        means = (np.ma.masked_invalid(assessment.curves[key]).mean(axis=0).filled(np.nan) for key in keys)
        return _mean(
            [
                gap
                for key, mean in zip(keys, means, strict=True)
                for gap in np.abs(mean - assessment.reference_curves[key])[1:]
            ]
        )


def _terciles(values: Array) -> Array:
    """Where one value fills more than a third, as 0 often does, it is a class of its own and the rest is halved."""
    cuts = np.quantile(values, (1 / 3, 2 / 3))
    lowest, highest = values.min(), values.max()
    if lowest == highest or lowest < cuts[0] < cuts[1]:
        return cuts
    common = cuts[0]
    above, below = values[values > common], values[values < common]
    if len(above) and len(below):
        return np.array([common, above.min()])
    if len(above):
        return np.array([above.min(), np.median(above)])
    return np.array([np.median(below), common])


def _mean(values: Sequence[float]) -> float:
    finite = [value for value in values if np.isfinite(value)]
    return float(np.mean(finite)) if finite else np.nan


def _middle(values: Array) -> Array:
    """At most about a million cells, from the middle of each layer."""
    fraction = min(1.0, np.sqrt(_MAX_CELLS / values.size))
    rows, cols = (slice(cut := int(length * (1 - fraction) / 2), length - cut) for length in values.shape[1:])
    return values[:, rows, cols].copy()
