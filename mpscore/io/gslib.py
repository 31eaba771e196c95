"""GSLIB's text format, with the variants of SGeMS, MPSlib, geone, G2S, CCG and GslibIO.jl.

A grid runs x fastest, from the south-west cell of the bottom layer.
"""

import itertools
import logging
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mpscore.io.headings import fitting
from mpscore.io.lattices import from_table
from mpscore.io.paths import Location
from mpscore.io.table import Table
from mpscore.io.text import preview, read_text
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array
from mpscore.model.raster import RasterData, band_names

log = logging.getLogger(__name__)

SUFFIXES = (".gslib", ".sgems", ".dat", ".out")
NO_DATA = -9966699
_SURELY_NO_DATA = (NO_DATA, -997799, -9999999)
_PERHAPS_NO_DATA = (-99, -999, -9999)
_SGEMS_BINARY = (b"\xb2\x11\x17\x5d", b"\x5d\x17\x11\xb2")
_CHARACTERS_AT_ONCE = 1 << 22
_FORTRAN_EXPONENT = re.compile(r"[dD](?<=[\d.].)(?=[+\-\d])")
_LINE = re.compile(r"\s*([^\n]+)")


@dataclass(frozen=True)
class _Header:
    names: list[str]
    data_start: int
    size: Sequence[int] | None = None  # along x, y and z, like the next two
    spacing: Sequence[float] = (1, 1, 1)
    corner: Sequence[float] = (0, 0, 0)
    order: str = "+X+Y+Z"
    no_data: float | None = None


def _numbers(line: str) -> list[float] | None:
    try:
        return [float(word) for word in _FORTRAN_EXPONENT.sub("e", line).replace(",", " ").split()]
    except ValueError:
        return None


def _as_size(numbers: Sequence[float]) -> list[int] | None:
    whole = len(numbers) in (2, 3) and all(1 <= number < 1e12 and number.is_integer() for number in numbers)
    return [*map(int, numbers), 1][:3] if whole else None


def _parse_header(text: str) -> _Header | None:
    """None unless it begins as one of the variants does."""
    if re.match(r"\s*#", text) and re.search(r"^#\s*NX\s", text[:4000], re.MULTILINE):
        return _parse_geone_header(text)
    if header := _parse_gslibio_header(text):
        return header
    title, _, _ = text[:4000].partition("\n")
    for start in (len(title), *(line.end() for line in [_LINE.match(text)] if line)):  # a title may be blank
        second = _LINE.match(text, start)
        counts = second and _numbers(second[1][:400])
        if second and counts and counts[0].is_integer() and 1 <= counts[0] <= 65_535:
            title = text[:start].strip()
            break
    else:
        return None
    names: list[str] = []
    position = second.end()
    while (
        len(names) < counts[0]
        and (line := _LINE.match(text, position))
        and _numbers(line[1][:400].rpartition(" ")[0] or line[1][:400]) is None
    ):
        names.append(line[1].strip())
        position = line.end()
    if len(names) == 1 < counts[0]:
        names = re.split(r"[\s,]+", names[0])
    if len(names) != counts[0]:
        return None
    header = _Header(names, position)
    in_title, in_brackets = (
        _numbers(title) or [],
        re.search(r"\((\d{1,12}) ?x ?(\d{1,12}) ?x ?(\d{1,12})\)", title, re.IGNORECASE),
    )
    if size := _as_size(counts[1:4]):  # CCG gives the first cell's centre
        spacing = counts[7:10] if len(counts) >= 10 else header.spacing
        corner = np.subtract(counts[4:7], np.divide(spacing, 2)).tolist() if len(counts) >= 7 else header.corner
        return replace(header, size=size, spacing=spacing, corner=corner, no_data=-999)
    if size := _as_size(in_title[:3]):
        spacing, corner = (
            in_title[at : at + 3] if len(in_title) >= at + 3 else usual
            for at, usual in ((3, header.spacing), (6, header.corner))
        )
        return replace(header, size=size, spacing=spacing, corner=corner)
    return replace(header, size=_as_size([float(part) for part in in_brackets.groups()])) if in_brackets else header


def _parse_gslibio_header(text: str) -> _Header | None:
    """A title, `grid`, the size, the origin, the spacing, and the names. Early versions have no `grid` and no count."""
    start = re.match(r"[^\n]*\n\s*grid[ \t]*\n|(#[^\n]*GslibIO[^\n]*\n)(?=\s*\d+ +\d)", text)
    lines = list(itertools.islice(_LINE.finditer(text, start.end()), 4)) if start else []
    if not start or len(lines) < 4:
        return None
    size, corner, spacing = (_numbers(line[1]) or [] for line in lines[:3])
    if not (_as_size(size) and len(size) == len(corner) == len(spacing)):
        return None
    if start[1]:
        named = _Header(lines[3][1].split(), lines[3].end())
    elif rest := _parse_header(f"title{text[lines[2].end() : lines[2].end() + 1_000_000]}"):
        named = replace(rest, data_start=rest.data_start - len("title") + lines[2].end())
    else:
        return None
    return replace(named, size=_as_size(size), spacing=[*spacing, 1][:3], corner=[*corner, 0][:3])


def _parse_geone_header(text: str) -> _Header | None:
    entries, position = {}, 0
    while (line := _LINE.match(text, position)) and line[1].startswith("#"):
        key, _, value = " ".join(line[1][1:].split()).partition(" ")
        entries[key.upper()], position = value, line.end()
    size, spacing, corner = (
        _numbers(" ".join(entries.get(letter + axis, usual) for axis in "XYZ"))
        for letter, usual in (("N", "1"), ("S", "1"), ("O", "0"))
    )
    order = entries.get("SORTING", "+X+Y+Z").upper()
    complete = re.fullmatch(r"([+-][XYZ]){2,3}", order) and len(set(order[1::2])) == len(order) // 2
    if not (line and size and spacing and corner and complete and _as_size(size) and len(spacing) == len(corner) == 3):
        return None
    order += "".join(f"+{axis}" for axis in "XYZ" if axis not in order)
    named = _numbers(line[1][:400].rpartition(" ")[0] or line[1][:400]) is None
    return _Header(
        line[1].split() if named else ["value"],
        line.end() if named else position,
        _as_size(size),
        spacing,
        corner,
        order,
    )


def refuse_binary(location: Location) -> None:
    if location.head().startswith(_SGEMS_BINARY):
        raise InputError(f"{location.file} is in SGeMS's binary format. In SGeMS, save the object in GSLIB format.")


def recognizes(location: Location) -> bool:
    text = preview(location) or ""
    # The names of very many realizations go on beyond the preview.
    is_long = len(text) > 4000 and re.match(r"[^\n]*\n\s*\d{3,5}[ \t]*\n\s*[^\W\d]", text)
    return bool(is_long or _parse_header(text))


def holds_grid(location: Location) -> bool:
    header = _parse_header(preview(location) or "")
    return header is None or "size" in location.options or not _is_points(header)


def names_size(location: Location) -> bool:
    header = _parse_header(preview(location) or "")
    return header is None or header.size is not None or "size" in location.options


def _is_points(header: _Header) -> bool:
    return header.size is None and all(fitting(header.names, axis) for axis in "xy")


def _read(location: Location) -> tuple[_Header, Array]:
    """The values as `(row, variable)`, with NaN for no data."""
    path, text = location.file, read_text(location)
    if (header := _parse_header(text)) is None:
        raise InputError(f"{path} has a damaged header. It needs a title, the number of variables, and their names.")
    first_row = _LINE.match(text, header.data_start)
    if first_row is None:
        raise InputError(f"{path} has a header and no values. Check the file.")
    # A comma is a decimal mark where blanks alone already part the values.
    commas_part = "," in text[header.data_start : header.data_start + 200_000] and len(first_row[1].split()) < len(
        header.names
    )
    pieces, position = [], header.data_start
    while position < len(text):
        gap = re.compile(r"\s|$").search(text, position + _CHARACTERS_AT_ONCE)
        end = gap.end() if gap else len(text)
        piece = _FORTRAN_EXPONENT.sub("e", text[position:end])
        words = (
            piece.replace(",", " ") if commas_part else re.sub(r"(?<=\d),(?=\d)", ".", piece).replace(",", " ")
        ).split()
        try:
            pieces.append(np.array(words, float))
        except ValueError:
            word = next((word for word in words if _numbers(word) is None), words[0])
            line = text.count("\n", 0, position + max(piece.find(word), 0)) + 1
            raise InputError(f"{path}, line {line}: {word[:40]!r} is not a number. Correct it.") from None
        position = end
    values = np.concatenate(pieces)
    if len(values) % len(header.names) or not len(values):
        raise InputError(
            f"{path} has {len(values)} values, which do not fill rows of {len(header.names)}. Is it cut short?"
        )
    _blank_no_data(values, header, location)
    return header, values.reshape(-1, len(header.names))


def _blank_no_data(values: Array, header: _Header, location: Location) -> None:
    given = location.options.get("nodata")
    marks = [] if given == "none" else [header.no_data or NO_DATA] if given is None else _numbers(given)
    if marks is None:
        raise InputError(f"{location.file}: the option nodata is a number or none, not {given!r}.")
    values[np.isin(values, [*_SURELY_NO_DATA, *marks]) | ~(np.abs(values) < 1e21)] = np.nan
    for mark in _PERHAPS_NO_DATA if given is None else ():
        if count := np.sum(values == mark):
            log.warning(
                "%s holds %d %d times, taken as a real value. If it is none, add |nodata=%d to the path",
                location.file,
                mark,
                count,
                mark,
            )


def read_points(location: Location) -> Table:
    location.allow(["nodata", "encoding"])
    header, values = _read(location)
    if header.size and not _is_points(replace(header, size=None)):
        raise InputError(f"{location.file} holds a grid, and points are needed here. Give it as a raster instead.")
    names = [f"{name} [{at + 1}]" if name in header.names[:at] else name for at, name in enumerate(header.names)]
    columns = dict(zip(names, values.T, strict=True))
    return Table(location.file, columns, range(1, len(values) + 1), leads_with_position=True)


def read_grid(location: Location) -> RasterData:
    """Each variable of each block is a set of layers, unless the options pick one."""
    location.allow(["size", "variable", "realization", "nodata", "encoding"])
    path, options = location
    header, values = _read(location)
    size = _as_size(_numbers(options["size"].lower().replace("x", " ")) or []) if "size" in options else header.size
    if size is None:
        if _is_points(header):
            return from_table(read_points(Location(path, {})), options.get("variable"))
        raise InputError(
            f"{path} does not say how large its grid of {len(values)} cells is. Add |size=NXxNYxNZ to its path."
        )
    if len(values) % math.prod(size):
        raise InputError(
            f"{path} has {len(values)} rows for a grid of {'x'.join(map(str, size))} cells. Check the size."
        )
    if not (np.isfinite([*header.spacing, *header.corner]).all() and min(header.spacing[:2]) > 0 <= header.spacing[2]):
        raise InputError(
            f"{path} gives the cell size {header.spacing} and the origin {header.corner}. Correct its header."
        )
    slowest_first = header.order[::-1][::2]
    blocks = values.reshape(-1, *(size["XYZ".index(axis)] for axis in slowest_first), len(header.names))
    fields = blocks.transpose(0, 4, *(1 + slowest_first.index(axis) for axis in "ZYX"))
    fields = np.flip(fields, tuple(axis for axis, ours in enumerate(("-Z", "-Y", "+X"), 2) if ours not in header.order))
    numbers = [str(number + 1) for number in range(len(fields))]
    chosen_blocks, chosen_names = (
        _pick(path, option, options, among) for option, among in (("realization", numbers), ("variable", header.names))
    )
    subjects = [
        header.names[name] + f" {block + 1}" * (len(fields) > 1) for block in chosen_blocks for name in chosen_names
    ]
    bands = fields[np.ix_(chosen_blocks, chosen_names)].reshape(-1, size[1], size[0])
    (east, north, up), (west, south, bottom) = header.spacing, header.corner
    grid = Grid(tuple(size[::-1]), thickness=up or 1, top=bottom + size[2] * (up or 1) if bottom or up != 1 else None)
    if (east, north, west, south) != (1, 1, 0, 0):
        grid = replace(grid, transform=(east, 0, west, 0, -north, south + north * size[1]))
    return RasterData(np.ma.masked_invalid(bands), grid, band_names=band_names(subjects, size[2]), source=path)


def _pick(path: str, option: str, options: Mapping[str, str], among: list[str]) -> list[int]:
    if option not in options:
        return list(range(len(among)))
    if options[option] not in among:
        raise InputError(f"{path} has no {option} {options[option]!r}. It has: {', '.join(among[:20])}.")
    return [among.index(options[option])]


def write_grid(fields: Mapping[str, Array], grid: Grid, path: str) -> None:
    """With the title `nx ny nz`, which all the programs read."""
    _write(
        " ".join(map(str, grid.shape[::-1])), {name: field[::-1, ::-1].ravel() for name, field in fields.items()}, path
    )


def write_points(columns: Mapping[str, Array], path: str) -> None:
    _write("points", {name: np.ma.masked_invalid(column) for name, column in columns.items()}, path)


def _write(title: str, columns: Mapping[str, Array], path: str) -> None:
    with open(path, "w", encoding="utf-8") as file:
        names = ["_".join(name.split()) for name in columns]
        file.write(
            "\n".join(
                [title, str(len(columns)), *(name if _numbers(name) is None else f"v{name}" for name in names), ""]
            )
        )
        step = max(1, 100_000 // len(columns))
        for start in range(0, len(next(iter(columns.values()))), step):
            rows = [np.ma.filled(column[start : start + step].astype(float), NO_DATA) for column in columns.values()]
            np.savetxt(
                file,
                np.column_stack(rows),
                ["%.9g" if column.dtype == np.float32 else "%.15g" for column in columns.values()],
            )
