"""The principal soil or rock in a description, by the rules that loggers write to (BS 5930, ASTM D2488)."""

import functools
import re
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from mpscore.io.wells.soil_names import (
    FACIES_OF,
    MADE_GROUND,
    ORIGINS,
    ROCK,
    SAND,
    SYNONYMS,
    VAGUE,
    soils_of_symbol,
    symbol_within,
)

Phrase = tuple[str, ...]

WORD = re.compile(r"[^\W_]+")
_TOKEN = re.compile(r"[^\W_]+|[()\[\];:,&/]|\.(?!\d)")
_STANDARD = {tuple(name.split()): name for name in FACIES_OF} | {(word,): name for word, name in SYNONYMS.items()}
_LONGEST = 3  # words in a name
_DENIALS = frozenset({"no", "not", "non", "without", "geen"})
#: What follows these is a lesser part of the bed.
_LESSER = re.compile(
    "with|w|some|minor|traces?|occasional|occ|rare|few|little|frequent|containing|including|becoming|over|overlying|on|"
    "onto|underlain|met"
)
#: A name before these only describes them.
_PARTS = re.compile(
    "bound|rich|sized?|coated|free|filled|like|matrix|lens(es?)?|laminae?|veining|(band|layer|parting|pocket|lamination|"
    "fragment|piece|clast|chip|nodule|seam|stringer|streak|vein|trace|content|coating|infill|lump|ball|interbed|"
    "inclusion|smear|fraction|particle)s?"
)
_UNITS = frozenset({"formation", "fm", "group", "member", "deposit"})
_HEDGES = frozenset({"possible", "possibly", "probable", "probably", "interbedded", "interlaminated", "alternating"})
_MAX_NAMES = 8  # more are drillers' words, and not yet facies


class Mention(NamedTuple):
    """A name in a description. The lowest is the principal one."""

    is_aside: bool  # in brackets, or the name of a formation
    is_unmarked: bool  # not in capitals among small letters
    is_lesser: bool
    is_qualifier: bool
    is_vague: bool
    position: int
    name: str  # a standard one, or empty
    keyword: Phrase  # the user's, or empty

    @property
    def rank(self) -> tuple[bool, ...]:
        return self[:5]


class Soil(NamedTuple):
    name: str  # empty if none is named
    facies: str
    caveat: str = ""  # why a person should look at it


@functools.lru_cache(1 << 16)
def principal_soil(text: str) -> Soil:
    if names := soils_of_symbol(text):
        facies = [FACIES_OF[name] for name in names]
        return Soil(names[0], facies[0], "" if len(set(facies)) == 1 else " or ".join(dict.fromkeys(facies)))
    found = mentions(text)
    best = principal_of(found)
    if best is None:
        return principal_soil(symbol) if (symbol := symbol_within(text)) else Soil("", "", "no soil or rock is named")
    rivals = {FACIES_OF[one.name] for one in found if one.rank == best.rank} - {FACIES_OF[best.name]}
    if rivals and best.name not in ORIGINS:
        caveat = f"{min(rivals)} is named too"
    elif best.name not in ORIGINS and (best.is_aside or best.is_qualifier):
        caveat = "it is named only in passing"
    else:
        caveat = "the logger was unsure" * ("?" in text or not _HEDGES.isdisjoint(WORD.findall(text.casefold())))
    return Soil(best.name, FACIES_OF[best.name], caveat)


def principal_of(found: list[Mention]) -> Mention | None:
    """A bed of which only a lesser part is named has none."""
    main = [one for one in found if not (one.is_lesser and one.is_unmarked)]
    origins = [one for one in main if one.name in ORIGINS and not one.is_qualifier]
    return min(
        origins or main,
        key=lambda one: (FACIES_OF.get(one.name) != MADE_GROUND.name and bool(origins), one),
        default=None,
    )


def mentions(text: str, keywords: Collection[Phrase] = (), longest: int = 0) -> list[Mention]:
    """Of standard names and the user's `keywords`, which have at most `longest` words. Denied ones are left out."""
    tokens = _TOKEN.findall(text)
    words = [token.casefold() for token in tokens]
    marks = [token.isupper() and len(token) > 2 and text != text.upper() for token in tokens]
    spans = {span[0]: span for span in _spans(words, keywords, max(longest, _LONGEST))}
    found: list[Mention] = []
    depth, is_lesser, is_denied = 0, False, False
    for start, word in enumerate(words):
        if start in spans:
            _, end, name, keyword = spans[start]
            following = words[end] if end < len(words) else ""
            described = FACIES_OF.get(spans[end][2]) if end in spans else None
            is_qualifier = (
                bool(_PARTS.fullmatch(following))
                or (following in ("is", "are") and "." in words[:start])  # "Gravel is angular flint."
                or (FACIES_OF.get(name) == ROCK.name and described == SAND.name)  # "limestone gravel"
                or words[end : end + 2] == ["fill", "in"]  # "clay fill in joints"
                or (name == "fill" and bool(found) and not (depth or marks[start]))
            )
            is_governed = start > 0 and bool(_LESSER.fullmatch(words[start - 1]))
            is_marked = any(marks[start:end]) and not (is_qualifier or is_governed)
            is_aside = depth > 0 or following.removesuffix("s") in _UNITS
            if not is_denied:
                is_part = is_lesser and not (depth and words[start - 1] in "([")
                found.append(
                    Mention(is_aside, not is_marked, is_part, is_qualifier, name in VAGUE, start, name, keyword)
                )
        elif not any(span[0] < start < span[1] for span in spans.values()):
            depth = max(depth + (word in "([") - (word in ")]"), 0)
            is_denied = word in _DENIALS or (is_denied and word in ("or", "nor", "/"))
            is_lesser = bool(_LESSER.fullmatch(word)) or (is_lesser and word not in (".", ";", ":", ")", "]", "in"))
    return found


def _spans(words: list[str], keywords: Collection[Phrase], longest: int) -> Iterator[tuple[int, int, str, Phrase]]:
    """The start, the end, the standard name and the user's keyword. At one place the longest counts."""
    start = 0
    while start < len(words):
        step = 1
        for end in range(min(start + longest, len(words)), start, -1):
            forms = [(*words[start : end - 1], last) for last in (words[end - 1], words[end - 1].removesuffix("s"))]
            name = next((_STANDARD[form] for form in forms if form in _STANDARD), "")
            keyword = next((form for form in forms if form in keywords), ())
            if name or keyword:
                yield start, end, name, keyword
                step = end - start
                break
        start += step


def is_free_text(lengths: Mapping[str, float]) -> bool:
    """Whether names, with how much is logged of each, are descriptions or symbols, and not yet facies."""
    if len(lengths) > _MAX_NAMES:
        return True

    def describes(text: str) -> bool:
        words = WORD.findall(text)
        is_prose = len(words) > 2 or (any(word.isupper() for word in words) and text != text.upper())
        return bool(soils_of_symbol(text) or (is_prose and principal_soil(text).name and " or " not in text))

    return 2 * sum(length for text, length in lengths.items() if describes(text)) > sum(lengths.values())


def is_sand(name: str) -> bool:
    """Or gravel: whether a facies of this name carries water."""
    return principal_soil(name).facies == SAND.name
