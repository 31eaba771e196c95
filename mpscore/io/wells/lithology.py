"""From drillers' words to facies."""

import fnmatch
import logging
import re
from collections.abc import Callable

import numpy as np

from mpscore.io.headings import fitting
from mpscore.io.paths import FilePath
from mpscore.io.tables import read_table
from mpscore.io.wells.descriptions import WORD, Phrase, Soil, mentions, principal_of, principal_soil
from mpscore.io.wells.fields import Fields
from mpscore.io.wells.soil_names import CLAY, SAND, STANDARD_FACIES
from mpscore.model.errors import InputError
from mpscore.model.problem import Array

log = logging.getLogger(__name__)

_SPARSE = 0.5  # of the rows that another field fills; a field with fewer is an afterthought


class FaciesTable:
    """Its last two columns are names, keywords or wildcards, and their facies. An empty facies skips a name.

    It adds to the rules by which descriptions are read, and overrules them.
    """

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
                self._keywords[tuple(WORD.findall(name))] = code
        self._filled = {keyword for keyword, code in self._keywords.items() if code}
        self._longest = max(map(len, self._keywords), default=0)
        self._own = {code.casefold(): code for code in self._exact.values()}
        self.by_rules = frozenset(facies.name for facies in STANDARD_FACIES if facies.name not in self._own)
        # With codes or names of its own, a table has no place for the standard facies.
        self._is_additive = not any(code.lstrip("-").isdecimal() for code in self._own) and all(
            (self._keywords.get((name,)) or name).casefold() == name for name in (CLAY.name, SAND.name)
        )

    def facies_of(self, text: str) -> str | None:
        """None if nothing fits. The whole text decides before a keyword, that before a wildcard, and the rules last."""
        lower = text.casefold()
        if (whole := self._exact.get(lower, self._own.get(lower))) is not None or not text:
            return whole or ""
        named = mentions(text, self._filled, self._longest)
        best = principal_of(named)
        if best is not None and best.keyword:
            return self._keywords[best.keyword]
        # The user's own words, such as a formation's name, overrule a soil that only the rules know.
        if own := principal_of([one for one in named if not one.name and not _names_a_soil(one.keyword)]):
            return self._keywords[own.keyword]
        found = [code for fits, code in self._patterns if fits(lower)]
        words = WORD.findall(lower)
        if not any(found):
            found += [code for word in words for fits, code in self._patterns if fits(word)]
        if any(found):
            return next(filter(None, found))
        # A row without a facies may be one of a draft that nobody has filled in, so it comes late.
        skipped = (
            principal_of(mentions(text, self._keywords, self._longest))
            if len(self._filled) < len(self._keywords)
            else None
        )
        if found or (skipped and skipped.keyword):
            return ""
        return self._exact["*"] if "*" in self._exact else self._by_rules(principal_soil(text))

    def _by_rules(self, soil: Soil) -> str | None:
        for name in (soil.name, soil.facies) if soil.name else ():
            if (code := self._keywords.get(tuple(name.split()), self._own.get(name))) is not None:
                return code
        return soil.facies if soil.name and self._is_additive else None


def _names_a_soil(keyword: Phrase) -> bool:
    return bool(principal_soil(" ".join(keyword)).name)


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
    table, groups = fields.table, [] if given else fields.candidates("value")
    if len(groups) < 2:
        return fields.need("value", given)

    def count(name: str, test: Callable[[str], object]) -> int:
        texts, which = table.distinct(name)
        return int(np.array([bool(test(text)) for text in texts])[which].sum())

    filled = {name: count(name, bool) for group in groups for name in group}
    groups = [group for group in groups if max(map(filled.__getitem__, group)) >= _SPARSE * max(filled.values())]
    if len(groups[0]) > 1:
        raise InputError(fields.ambiguity("value", groups[0]))
    if not groups[0][0].upper().startswith("GEOL_"):
        return groups[0][0]
    # AGS keeps formations and hatch patterns in its codes, and the soil in its description.
    return max((group[0] for group in groups), key=lambda name: count(name, lambda text: principal_soil(text).name))
