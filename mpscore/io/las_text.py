"""The text of a LAS file, brought into the form of version 2 that lasio reads rightly."""

import csv
import re
from typing import NamedTuple

from mpscore.io.headings import fitting
from mpscore.model.errors import InputError

_VALUE = re.compile(r""""[^"]*"|'[^']*'|[^\s"']+""")
_RUN_ON = re.compile(r"(?<=\d)-(?=\d)")  # a wide negative number touches the one before it
_DELIMITERS = {"COMMA": ",", "TAB": "\t"}


class Section(NamedTuple):
    title: str  # in capitals, without the tilde
    lines: list[tuple[int, str]]  # with their numbers, and without comments


def entry(text: str, mnemonic: str) -> tuple[str, str]:
    """What a line of the header has before and after its colon, as it was written."""
    found = re.search(rf"(?im)^[ \t]*{mnemonic}[ \t]*\.\S*[ \t](.*):(.*)$", text)
    return (found[1].strip(), found[2].strip()) if found else ("", "")


def as_version_2(text: str, path: str, wanted: str | None) -> str:
    """`wanted` names the data of version 3, such as Log. By default the lithology, unless the log has one."""
    text = re.sub(r"(?i)\.\s?0?\.1IN\b", ".tenthsofaninch", text)
    sections = _sections(text)
    definitions = {one.title.split("_")[0]: one for one in sections if re.match(r"[A-Z]+_DEFINITION", one.title)}
    data = {one.title.split("_")[0]: one for one in sections if re.match(r"[A-Z]+_DATA", one.title)}
    for named, letter in ((definitions, "C"), (data, "A")):
        if plain := [one for one in sections if _is_plain(one, letter)]:
            named["LOG"] = plain[-1]
    kinds = [kind for kind in definitions if kind in data]
    names = [line.partition(".")[0] for _, line in definitions["LOG"].lines] if "LOG" in kinds else []
    kind = (wanted or ("LITHOLOGY" if "LITHOLOGY" in kinds and not fitting(names, "value") else "LOG")).upper()
    if kind not in kinds:
        held = f"It has {', '.join(kinds)}: add |layername=NAME to its path." if kinds else "Check the file."
        raise InputError(f"{path} has no curves and data of a {kind.lower()}. {held}")
    delimiter = _DELIMITERS.get(entry(text, "DLM")[0].upper())
    rows = [(number, _spaced(line, delimiter, entry(text, "NULL")[0] or "nan")) for number, line in data[kind].lines]
    is_wrapped = entry(text, "WRAP")[0].upper() == "YES"
    _check_rows(rows, len(definitions[kind].lines), is_wrapped, path)
    parameters = [one for one in sections if _is_plain(one, "P") or one.title.startswith(("LOG_PAR", f"{kind}_PAR"))]
    version = entry(text, "VERS")[0]
    return "\n".join(
        [
            f"~V\nVERS. {version if version.startswith('1') else '2.0'} :\nWRAP. {'YES' if is_wrapped else 'NO'} :\n~W",
            *(line for one in sections if _is_plain(one, "W") for _, line in one.lines),
            "~P",
            *(line for one in parameters for _, line in one.lines),
            "~C",
            *(line for _, line in definitions[kind].lines),
            "~A",
            *(line for _, line in rows),
        ]
    )


def _sections(text: str) -> list[Section]:
    sections = [Section("", [])]
    for number, line in enumerate(text.split("\n"), 1):
        if line.lstrip().startswith("~"):
            sections.append(Section(line.strip()[1:].upper(), []))
        elif line.strip() and not line.lstrip().startswith("#"):
            sections[-1].lines.append((number, line.strip(" ")))
    return sections


def _is_plain(section: Section, letter: str) -> bool:
    return section.title.startswith(letter) and not re.match(r"[A-Z]+_(DEF|DATA|PAR)", section.title)


def _spaced(line: str, delimiter: str | None, null: str) -> str:
    if delimiter is None or delimiter not in line:
        return line
    cells = (
        cell.strip().replace('"', "'") for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    )
    return " ".join(f'"{cell}"' if re.search(r"[\s']", cell) else cell or null for cell in cells)


def _check_rows(rows: list[tuple[int, str]], curves: int, is_wrapped: bool, path: str) -> None:
    """After a short row, every value would slide into the wrong curve."""
    held = 0
    for number, line in rows:
        count = len(line.split())
        if count != curves:
            count = len(_VALUE.findall(line))
            count = len(_VALUE.findall(_RUN_ON.sub(" -", line))) if count < curves or is_wrapped else count
        held += count
        if held > curves or (held < curves and (not is_wrapped or number == rows[-1][0])):
            raise InputError(
                f"{path}, line {number}, which begins with {line.split()[0]}, has {held} values for {curves} curves. "
                "Complete it with the NULL value, or correct the curves."
            )
        held %= curves
