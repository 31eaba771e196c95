"""Between the user's values and the ones that methods work on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mpscore.model.errors import InputError
from mpscore.model.legend import Legend, complete
from mpscore.model.limits import MAX_FACIES
from mpscore.model.problem import UNKNOWN, Array, Image
from mpscore.model.raster import RasterData

_FEW = 32  # distinct whole numbers that are still taken for facies
_OR_NAME = ", or name the image's facies with --legend"


@dataclass(frozen=True, eq=False)
class Variable:
    """Facies, or a continuous variable if `codes` is empty.

    Facies are indexed in the order in which they first appear in the image, so that their
    numbers cannot affect a result.
    """

    codes: Array
    legend: Legend

    @classmethod
    def detect(cls, raster: RasterData, kind: str | None = None, others: Sequence[RasterData] = ()) -> "Variable":
        """`others` are further training images, which may bring facies of their own."""
        for image in (raster, *others):
            if not np.ma.count(image.values):
                raise InputError(f"{image.source} holds no data. Check its no-data value.")
        data = np.concatenate([np.ma.compressed(image.values) for image in (raster, *others)])
        distinct, first = np.unique(data, return_index=True)
        whole = bool((distinct == np.round(distinct)).all()) and distinct[0] > -(2**31) and distinct[-1] < 2**31
        if kind == "continuous" or (kind != "categorical" and not (whole and len(distinct) <= _FEW)):
            return cls(np.zeros(0, np.int64), {})
        if not whole:
            odd = distinct[(distinct != np.round(distinct)) | (np.abs(distinct) >= 2**31)]
            raise InputError(
                f"{raster.source} holds values such as {odd[0]:g}, and facies must be whole numbers of up to 9 digits. "
                "If it was resampled, do that by nearest neighbour. Or treat it as continuous."
            )
        if len(distinct) > MAX_FACIES:
            raise InputError(
                f"{raster.source} has {len(distinct)} distinct values, and facies must be at most {MAX_FACIES} "
                "whole numbers. Reclassify it, or treat it as continuous."
            )
        legend = {
            code: entry
            for image in (*others, raster)
            for code, entry in image.legend.items()
            if code in distinct and (image.values == code).any()
        }
        return cls(distinct[np.argsort(first)].astype(np.int64), complete(legend, distinct))

    @property
    def kind(self) -> str:
        return "categorical" if len(self.codes) else "continuous"

    @property
    def dtype(self) -> Any:
        """The smallest type that holds the values and a no-data value."""
        if not len(self.codes):
            return np.float32
        low, high = self.codes.min(), self.codes.max()
        return np.uint8 if low >= 0 and high < 255 else np.int16 if low > -(2**15) and high < 2**15 else np.int32

    def find(self, facies: object) -> int | None:
        """Its index, by code, or by name in any letter case."""
        for index, code in enumerate(self.codes.tolist()):
            if str(facies).strip().casefold() in (str(code), f"{code}.0", self.legend[code].name.casefold()):
                return index
        return None

    @property
    def listed(self) -> str:
        return ", ".join(name if name == str(code) else f"{code} ({name})" for code, (name, _) in self.legend.items())

    def index_of(self, facies: object, source: str, otherwise: str = "") -> int:
        if (index := self.find(facies)) is None:
            raise InputError(
                f"{source} names the facies {facies!r}, but there are only {self.listed}. Correct it{otherwise}."
            )
        return index

    def numbers_for(self, values: Array, source: str) -> Array:
        """Names of facies become their codes, and empty ones NaN."""
        if values.dtype.kind == "f":
            return values
        names, which = np.unique(values.astype(str), return_inverse=True)
        if not self.legend:
            try:
                return np.where(names == "", "nan", names).astype(float)[which]
            except ValueError:
                raise InputError(
                    f"{source} holds text such as {str(names[-1])!r}, and the training image is continuous. "
                    "Give numbers."
                ) from None
        return np.array(
            [self.codes[self.index_of(str(name), source, _OR_NAME)] if name.strip() else np.nan for name in names],
            float,
        )[which]

    def encode(self, values: Array, source: str) -> Array:
        """Masked values become `UNKNOWN` or NaN."""
        if not len(self.codes):
            return np.ma.filled(values.astype(np.float32), np.nan)
        data = np.ma.getdata(values)
        indices = np.full(data.shape, UNKNOWN, np.uint8)
        for index, code in enumerate(self.codes):
            indices[data == code] = index
        absent = np.ma.getmaskarray(values)
        strangers = np.unique(data[(indices == UNKNOWN) & ~absent])
        if len(strangers):
            raise InputError(
                f"{source} holds {', '.join(f'{code:.10g}' for code in strangers[:5])}, but the training image has "
                f"only the facies {', '.join(map(str, self.legend))}. Recode or remove those values."
            )
        indices[absent] = UNKNOWN
        return indices

    def describe(self, means: Array) -> str:
        """Proportions of the facies, or the one mean, in words."""
        if not self.legend:
            return f"a mean of {means[0]:.4g}"
        proportions = dict(zip(self.codes.tolist(), means, strict=True))
        return ", ".join(f"{proportions[code]:.0%} {self.name_of(code)}" for code in self.legend)

    def name_of(self, code: int) -> str:
        """For a sentence, where a bare number would be misread."""
        name = self.legend[code].name
        return f"facies {code}" if name == str(code) else name

    def image(self, raster: RasterData) -> Image:
        return Image(self.encode(raster.values, raster.source), len(self.codes))

    def decode(self, field: Array) -> Array:
        return self.codes.astype(self.dtype)[field] if len(self.codes) else field.astype(np.float32, copy=False)
