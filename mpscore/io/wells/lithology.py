"""From drillers' words to facies."""

import fnmatch
import logging
import re
from collections.abc import Callable

import numpy as np

from mpscore.io.headings import fitting
from mpscore.io.paths import FilePath
from mpscore.io.tables import read_table
from mpscore.io.wells.fields import Fields
from mpscore.model.errors import InputError
from mpscore.model.problem import Array

log = logging.getLogger(__name__)

_WORD = re.compile(r"[^\W_]+")
_DENIALS = ("no", "not", "without")


class FaciesTable:
    """Its last two columns are names, keywords or wildcards, and their facies. An empty facies skips a name."""

    @classmethod
    def read(cls, path: FilePath) -> "FaciesTable":
        table = read_table(path)
        if len(table.columns) < 2:
            raise InputError(f"{table.source} needs two columns: the wells' names for facies, and the image's codes.")
        names, codes = (table.texts(column).tolist() for column in list(table.columns)[-2:])
        # Our drafts guard a name that a spreadsheet would take for a formula.
        rows = [(re.sub(r"^'(?=[=+\-@])", "", name), code) for name, code in zip(names, codes, strict=True) if name]
        return cls(rows, table.source)

    def __init__(self, rows: list[tuple[str, str]], source: str) -> None:
        self.rows, self.source = rows, source
        self._exact: dict[str, str] = {}
        for name, code in self.rows:
            if (earlier := self._exact.get(name.casefold())) and code and earlier.casefold() != code.casefold():
                raise InputError(f"{self.source} gives {name!r} both {earlier!r} and {code!r}. Keep one.")
            self._exact[name.casefold()] = earlier or code
        self._keywords: dict[tuple[str, ...], str] = {}
        self._patterns: list[tuple[Callable[[str], object], str]] = []
        for name, code in self._exact.items():
            if re.search(r"[*?]", name) and name != "*":
                self._patterns.append((re.compile(fnmatch.translate(name.replace("[", "[[]"))).match, code))
            elif re.search(r"[^\W\d_]", name):  # a number is no keyword
                self._keywords[tuple(_WORD.findall(name))] = code
        self._longest = max(map(len, self._keywords), default=0)
        self._own = {code.casefold(): code for code in self._exact.values()}

    def facies_of(self, text: str) -> str | None:
        """None if no row fits. The whole text decides before a keyword does, and that before a wildcard."""
        text = text.casefold()
        if (whole := self._exact.get(text, self._own.get(text))) is not None or not text:
            return whole or ""
        words = _WORD.findall(text)
        found = self._by_keyword(words)
        found += [code for fits, code in self._patterns if fits(text)]
        if not any(found):
            found += [code for word in words for fits, code in self._patterns if fits(word)]
        # A row without a facies may be one of a draft that nobody has filled in, so it comes last.
        return next(filter(None, found), "" if found else self._exact.get("*"))

    def _by_keyword(self, words: list[str]) -> list[str]:
        """In the text's order, since drillers name the main thing first, and at one place the longest first."""
        found: list[str] = []
        for start in range(len(words)):
            if start and words[start - 1] in _DENIALS:
                continue
            for end in range(min(start + self._longest, len(words)), start, -1):
                for last in (words[end - 1], words[end - 1].removesuffix("s")):
                    if (code := self._keywords.get((*words[start : end - 1], last))) is not None:
                        if code:
                            return [code]
                        found.append(code)
        return found


def read_values(fields: Fields, given: str | None, key: FaciesTable | None) -> tuple[Array, Array | None, Array]:
    """Numbers or names; the texts that they were taken from, if through `key`; and which rows it has no word for."""
    table = fields.table
    if key is None:
        column = fields.use(_value_column(fields, given), "the value")
        if not table.holds_numbers(column):
            return table.texts(column), None, np.zeros(len(table), np.bool_)
        values = table.numbers(column)
        if count := np.isin(values, (-99, -999, -9999, -999.25)).sum():
            log.warning(
                "%s: %d values such as -999 are taken as real. If they mean no data, empty those cells",
                table.source,
                count,
            )
        return values, None, np.zeros(len(table), np.bool_)
    # Of a code and a description, the table was written for the one that it fits.
    options = [name for group in fields.candidates("value") for name in group]
    options = options if len(options) > 1 and not given else [_value_column(fields, given)]
    trials = {name: [key.facies_of(text) for text in table.distinct(name)[0]] for name in options}
    column = max(options, key=lambda name: np.array(list(map(bool, trials[name])))[table.distinct(name)[1]].sum())
    (texts, which), codes = table.distinct(fields.use(column, f"the value, through {key.source}")), trials[column]
    values = np.array([text if code is None else code for text, code in zip(texts, codes, strict=True)], object)
    return values[which], np.array(texts, object)[which], np.array([code is None for code in codes])[which]


def _value_column(fields: Fields, given: str | None) -> str:
    if not given and fields.table.is_sampled and not fields.candidates("value"):
        roles = ("well", "x", "y", "elevation", "top", "base")
        placing = {name for role in roles for group in fitting(fields.free(), role) for name in group}
        if len(curves := [name for name in fields.free() if name not in placing]) == 1:
            return curves[0]
    return fields.need("value", given)
