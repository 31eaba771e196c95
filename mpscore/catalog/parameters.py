"""The kinds of parameter. Each checks a value, whether it comes as text or as data."""

from __future__ import annotations

import csv
import io
import math
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, TypeVar

from mpscore.model.errors import InputError
from mpscore.model.options import split_options

if TYPE_CHECKING:
    from typing import overload

    from typing_extensions import Self

    from mpscore.catalog.declaration import Settings

ABOVE_ZERO = 1e-9  # as a minimum
_Value_co = TypeVar("_Value_co", covariant=True)


class Setting(Protocol[_Value_co]):
    """The annotation of a method's parameter, by which the method gets its value typed."""

    def __get__(self, instance: Settings, owner: type) -> _Value_co: ...


@dataclass
class Parameter:
    label: str
    help: str
    default: Any = None
    required: bool = False
    positional: bool = False
    advanced: bool = False
    short: str = ""
    name: str = ""
    example: str = ""  # for a box of free text in a dialog
    topic: str = ""  # sorts a long list of advanced parameters; by default that of the class
    metavar: ClassVar[str] = "TEXT"
    #: What Python programs may give, as an annotation.
    python_type: ClassVar[str] = "str"
    #: Whether its flag may be given several times.
    repeated: ClassVar[bool] = False

    if TYPE_CHECKING:  # on an instance of `Settings`, the name holds the value

        @overload
        def __get__(self, instance: None, owner: type) -> Self: ...
        @overload
        def __get__(self, instance: Settings, owner: type) -> Any: ...
        def __get__(self, instance: object, owner: type) -> Any: ...

    def __set_name__(self, owner: type, name: str) -> None:
        self.name, self.topic = name, self.topic or vars(owner).get("topic", "")

    @property
    def annotation(self) -> str:
        return self.python_type + " | None" * (self.default is None)

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    def check(self, value: Any) -> Any:
        """The value in the form that a job file holds."""
        if value is None or (isinstance(value, (str, list, tuple, dict)) and not value):
            if self.required:
                raise InputError(f"{self.label} ({self.flag}) is missing.")
            return self.default
        try:
            return self.parse(value)
        except (ValueError, TypeError, OverflowError, csv.Error) as error:
            raise InputError(f"{self.label} ({self.flag}): {value!r} is not {self.expected}.") from error

    @property
    def expected(self) -> str:
        return f"of the form {self.metavar}"

    def parse(self, value: Any) -> Any:
        if not isinstance(value, str):
            raise TypeError
        return value

    def text(self, value: Any) -> str:
        """The value as it is written on the command line."""
        return str(value)


def _items(value: Any, separator: str = ",") -> list[Any]:
    if isinstance(value, str):
        return re.split(separator, value.strip())
    return list(value) if isinstance(value, Iterable) else [value]


def as_list(value: Any) -> list[Any]:
    """Of a parameter that may hold none, one or several."""
    return [] if value is None else list(value) if isinstance(value, (list, tuple)) else [value]


def _split_line(text: str) -> list[str]:
    return next(csv.reader([text], skipinitialspace=True))


def _join_line(items: Iterable[str]) -> str:
    line = io.StringIO()
    csv.writer(line).writerow(items)
    return line.getvalue().removesuffix("\r\n")


@dataclass
class Number(Parameter):
    minimum: float = -math.inf
    maximum: float = math.inf
    metavar: ClassVar[str] = "NUMBER"
    python_type: ClassVar[str] = "float"
    noun: ClassVar[str] = "a number"

    @property
    def expected(self) -> str:
        if math.isfinite(self.maximum):
            return f"{self.noun} from {self.minimum:.10g} to {self.maximum:.10g}"
        if self.minimum == ABOVE_ZERO:
            return f"{self.noun} above 0"
        return f"{self.noun} of at least {self.minimum:.10g}" if math.isfinite(self.minimum) else self.noun

    def parse(self, value: Any) -> Any:
        number = float(value)
        if not (math.isfinite(number) and self.minimum <= number <= self.maximum):
            raise ValueError
        return number


class Integer(Number):
    metavar = "N"
    python_type = "int"
    noun = "a whole number"

    def parse(self, value: Any) -> Any:
        number = Number.parse(self, value)
        if number != int(number):
            raise ValueError
        return int(number)


class Numbers(Number):
    metavar = "A,B,..."
    python_type = "float | Sequence[float] | str"
    noun = "a list of numbers"

    def parse(self, value: Any) -> Any:
        return [Number.parse(self, item) for item in _items(value)]

    def text(self, value: Any) -> str:
        return ",".join(f"{item:.15g}" for item in value)


class Integers(Numbers):
    noun = "a list of whole numbers"
    python_type = "int | Sequence[int] | str"

    def parse(self, value: Any) -> Any:
        return [Integer("", "", minimum=self.minimum, maximum=self.maximum).parse(item) for item in _items(value)]


class Range(Numbers):
    metavar = "LEAST,MOST"
    noun = "one number or two"

    def parse(self, value: Any) -> Any:
        numbers = super().parse(_items(value, r",|(?<=\d)\s*(?:-|to|\N{EN DASH})\s*"))
        if len(numbers) > 2:
            raise ValueError
        return sorted(numbers)


class Point(Numbers):
    metavar = "X,Y[,Z]"
    noun = "two or three coordinates"

    def parse(self, value: Any) -> Any:
        coordinates = super().parse(value)
        if len(coordinates) not in (2, 3):
            raise ValueError
        return coordinates


class Extent(Numbers):
    metavar = "W,S,E,N"
    noun = "four numbers: west, south, east, north"

    def parse(self, value: Any) -> Any:
        west, south, east, north = super().parse(value)
        return [west, south, east, north]


@dataclass
class Size(Parameter):
    """Cells along x, y and z, in that order."""

    most_cells: float = math.inf
    metavar: ClassVar[str] = "NXxNY[xNZ]"
    python_type: ClassVar[str] = "Sequence[int] | str"

    @property
    def expected(self) -> str:
        limit = f" of at most {self.most_cells:.0f} cells" if math.isfinite(self.most_cells) else ""
        return f"a size such as 21x15 or 21x15x5{limit}"

    def parse(self, value: Any) -> Any:
        lengths = [Integer("", "", minimum=1).parse(item) for item in _items(value, "[xX,]")]
        if len(lengths) not in (2, 3) or math.prod(lengths) > self.most_cells:
            raise ValueError
        return [*lengths, 1][:3]

    def text(self, value: Any) -> str:
        return "x".join(map(str, value if value[2] > 1 else value[:2]))


@dataclass
class Switch(Parameter):
    default: Any = False
    metavar: ClassVar[str] = "true or false"
    python_type: ClassVar[str] = "bool"

    def parse(self, value: Any) -> Any:
        if value not in (True, False):
            raise ValueError
        return bool(value)


@dataclass
class Choice(Parameter):
    """Models store a choice by its position: add new ones at the end."""

    choices: tuple[str, ...] = ()

    @property
    def annotation(self) -> str:
        return (
            "Literal[" + ", ".join(f'"{choice}"' for choice in self.choices) + "]" + " | None" * (self.default is None)
        )

    @property
    def expected(self) -> str:
        return "one of " + ", ".join(self.choices)

    def parse(self, value: Any) -> Any:
        return self.choices[self.choices.index(value)]


class Crs(Parameter):
    metavar = "CRS"


@dataclass
class Field(Parameter):
    layer: str = ""
    other_layer: str = ""  # that it may belong to instead
    metavar: ClassVar[str] = "FIELD"


class FieldPerLayer(Field):
    """One for all layers, or one for each; an empty one is found by its name."""

    repeated = True

    def parse(self, value: Any) -> Any:
        fields = [Field.parse(self, item) for item in as_list(value)]
        return fields if len(fields) > 1 else fields[0] or None


class Pairs(Parameter):
    """`KEY=VALUE,...`, quoted as in a CSV file where a value holds a comma."""

    metavar = "NAME=VALUE,..."

    def parse(self, value: Any) -> Any:
        if isinstance(value, Mapping):
            pairs: list[Any] = list(value.items())
        else:
            pairs = [item.split("=", 1) for item in _split_line(value)]
        entries = dict(self.parse_pair(str(key).strip(), entry) for key, entry in pairs)
        if len(entries) < len(pairs):
            raise ValueError
        return entries

    def parse_pair(self, key: str, entry: Any) -> tuple[str, Any]:
        return key, str(entry).strip()

    def text(self, value: Any) -> str:
        return _join_line(f"{key}={entry}" for key, entry in value.items())


class LegendText(Pairs):
    metavar = "CODE=NAME[#RRGGBB],..."

    def parse_pair(self, key: str, entry: Any) -> tuple[str, Any]:
        return str(int(key)), str(entry).strip()


class Proportions(Pairs):
    metavar = "CODE=PROPORTION,..."
    python_type = "Mapping[Any, float] | str"

    def parse_pair(self, key: str, entry: Any) -> tuple[str, Any]:
        return key, Number("", "", minimum=0, maximum=1).parse(entry)


@dataclass
class ByFacies(Pairs):
    """One number for all facies, or one for each. `*` stands for those that are not named."""

    minimum: float = 0.0
    maximum: float = math.inf
    metavar: ClassVar[str] = "NUMBER|FACIES=NUMBER,..."
    python_type: ClassVar[str] = "float | Mapping[Any, float] | str"

    @property
    def expected(self) -> str:
        return f"{self._number().expected}, or such numbers by facies as in sand=0.3,clay=0.1"

    def _number(self) -> Number:
        return Number("", "", minimum=self.minimum, maximum=self.maximum)

    def parse(self, value: Any) -> Any:
        return super().parse(value if isinstance(value, Mapping) or "=" in str(value) else {"*": value})

    def parse_pair(self, key: str, entry: Any) -> tuple[str, Any]:
        return key, self._number().parse(entry)

    def text(self, value: Any) -> str:
        return str(value["*"]) if list(value) == ["*"] else super().text(value)


class Names(Parameter):
    metavar = "NAME,..."
    python_type: ClassVar[str] = "Sequence[str] | str"

    def parse(self, value: Any) -> Any:
        return [str(item).strip() for item in (_split_line(value) if isinstance(value, str) else _items(value))]

    def text(self, value: Any) -> str:
        return _join_line(value)


@dataclass
class FieldNames(Names):
    layer: str = ""


class Path(Parameter):
    """A file. Jobs hold absolute paths, so that they run from any folder."""

    metavar = "FILE"
    python_type: ClassVar[str] = "FilePath"

    def parse(self, value: Any) -> Any:
        path = os.fspath(value)
        if "\0" in path:
            raise ValueError
        file = split_options(path)[0]
        return os.path.abspath(os.path.expanduser(file)) + path[len(file) :]

    def paths(self, value: Any) -> list[str]:
        """Those that a checked value names, with their options."""
        return [item for item in as_list(value) if isinstance(item, str)]

    def within(self, folder: str, value: Any) -> Any:
        """The unchecked value, with a relative path starting from `folder`."""
        if isinstance(value, list):
            return [Path.within(self, folder, item) for item in value]
        return os.path.join(folder, os.path.expanduser(value)) if isinstance(value, str) else value


class Folder(Path):
    """For a tool that names its files itself."""

    metavar = "FOLDER"


class RasterInput(Path):
    metavar = "RASTER"
    python_type = "Map"


@dataclass
class FileInput(Path):
    """One that is no layer."""

    extension: str = ""


@dataclass
class ModelInput(FileInput):
    extension: str = "safetensors"
    metavar: ClassVar[str] = "MODEL"


class RasterInputs(Path):
    metavar = "RASTER"
    repeated = True
    python_type = "Map | Sequence[Map]"

    def parse(self, value: Any) -> Any:
        return [Path.parse(self, item) for item in as_list(value)]


class LayerInput(Path):
    """A raster or a vector layer."""

    metavar = "LAYER"
    python_type = "Map"


class LayerInputs(RasterInputs):
    """Rasters or vector layers."""

    metavar = "LAYER"


class NumbersOrLayer(LayerInput):
    metavar = "NUMBER|LAYER"
    python_type = "float | Sequence[float] | Map"

    @staticmethod
    def numbers(value: Any) -> list[float] | None:
        try:
            return list(Numbers("", "").parse(value))
        except (ValueError, TypeError):
            return None

    def parse(self, value: Any) -> Any:
        return self.numbers(value) or super().parse(value)

    def text(self, value: Any) -> str:
        return value if isinstance(value, str) else Numbers("", "").text(value)

    def within(self, folder: str, value: Any) -> Any:
        return self.numbers(value) or super().within(folder, value)


class VectorInput(Path):
    """A vector layer or a table; `file.gpkg|layername=name` picks one of several."""


class VectorInputs(VectorInput):
    """One is held as a path, and several as a list."""

    repeated = True

    def parse(self, value: Any) -> Any:
        paths = [Path.parse(self, item) for item in as_list(value)]
        return paths if len(paths) > 1 else paths[0]


@dataclass
class Output(Path):
    extensions: tuple[str, ...] = ()
    usual: bool = False  # optional, but a dialog offers to make it
    formats: tuple[tuple[str, str], ...] = ()  # names for the extensions that do not explain themselves

    @property
    def expected(self) -> str:
        return "a file name that ends in " + " or ".join(f".{extension}" for extension in self.extensions)

    def parse(self, value: Any) -> Any:
        path = super().parse(value)
        if not path.lower().endswith(tuple(f".{extension}" for extension in self.extensions)):
            raise ValueError
        return path


@dataclass
class RasterOutput(Output):
    extensions: tuple[str, ...] = ("tif", "tiff")


@dataclass
class VectorOutput(Output):
    extensions: tuple[str, ...] = ("gpkg",)
    points_only: bool = True
