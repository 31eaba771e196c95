"""Eclipse's corner-point format. I runs east, J south and K down; depths are negative elevations."""

import logging
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TextIO

import numpy as np

from mpscore.io.projection import length_unit
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array

log = logging.getLogger(__name__)

_PER_LINE = 6  # Eclipse reads 132 characters of a line
_REGIONS = re.compile("(FIP|SAT|PVT|EQL|IMB|ROCK|MULT|FLUX|OPER)NUM|FIPUNIT")
#: The sections of a deck, and the keywords that belong in each.
_SECTIONS = {
    "GRID": "PERM[XYZ]|PORO|NTG|MULT([XYZ]|PV)|THCONR|HEATCR|(MULT|FLUX|OPER)NUM",
    "EDIT": "PORV",
    "PROPS": "SWATINIT|SW(L|CR|U)",
    "REGIONS": _REGIONS.pattern,
    "SOLUTION": "SWAT|SGAS|PRESSURE",
}


def write_grid(fields: Mapping[str, Array], grid: Grid, path: str, remarks: Sequence[str] = ()) -> None:
    """Keywords of other sections than GRID go beside it, as in `NAME_regions.grdecl`."""
    unit, sections = length_unit(grid, "GRDECL"), dict[str, dict[str, Array]](GRID={})
    for name in fields:
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,7}", name):
            raise InputError(
                f"{name!r} cannot be an Eclipse keyword. Name the property in up to 8 letters, such as PERMX."
            )
        section = next((one for one, keywords in _SECTIONS.items() if re.fullmatch(keywords, name.upper())), None)
        sections.setdefault(section or "GRID", {})[name.upper()] = fields[name]
        if section is None:
            log.warning("%s is no keyword that we know simulators to take, so they may refuse the file", name.upper())
    layers, rows, cols = grid.shape
    depths = -grid.corner_elevations()
    x, y = grid.to_map(*np.indices((rows + 1, cols + 1)))
    active = ~np.logical_or.reduce([np.ma.getmaskarray(field) for field in fields.values()])
    # Each cell has its own copy of its eight corners.
    faces = (
        level.repeat(2, 0).repeat(2, 1)[1:-1, 1:-1] for layer in range(layers) for level in depths[layer : layer + 2]
    )
    with open(path, "w", encoding="ascii") as file:
        _heading(file, "GRID", remarks)
        if unit:
            file.writelines(f"{keyword}\n'{unit.upper()}' /\n\n" for keyword in ("MAPUNITS", "GRIDUNIT"))
        else:
            log.warning("The grid has no CRS, so the file names no unit of length")
        file.write(f"SPECGRID\n{cols} {rows} {layers} 1 F /\n\n")
        _keyword(file, "COORD", [np.stack([x, y, depths[0], x, y, np.maximum(depths[-1], depths[0] + 1e-3)], axis=-1)])
        _keyword(file, "ZCORN", faces)
        if grid.units:  # or no water would cross a unit that has pinched out
            file.write("PINCH\n/\n\n")
        _keyword(file, "ACTNUM", active.astype(np.int64))
        _fields(file, sections.pop("GRID"))
    for section, some in sections.items():
        beside = Path(path).with_stem(f"{Path(path).stem}_{section.lower()}")
        log.info("%s belongs in the deck's %s section, and is in %s", ", ".join(some), section, beside.name)
        with beside.open("w", encoding="ascii") as file:
            _heading(file, section, remarks)
            _fields(file, some)


def _heading(file: TextIO, section: str, remarks: Sequence[str]) -> None:
    file.writelines(f"-- {ascii(line)[1:-1][:120]}\n" for line in (f"Include this in the {section} section.", *remarks))


def _fields(file: TextIO, fields: Mapping[str, Array]) -> None:
    for name, field in fields.items():
        _keyword(file, name, np.ma.filled(field, int(bool(_REGIONS.fullmatch(name)))))


def _keyword(file: TextIO, name: str, pieces: Iterable[Array]) -> None:
    file.write(f"{name}\n")
    for piece in pieces:
        words = [f"{value:.{8 if piece.dtype == np.float32 else 12}g}" for value in piece.ravel().tolist()]
        file.writelines(" ".join(words[start : start + _PER_LINE]) + "\n" for start in range(0, len(words), _PER_LINE))
    file.write("/\n\n")
