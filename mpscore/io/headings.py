"""What a column's heading says: its role, its unit, and what it is measured from."""

import functools
import re
from collections.abc import Iterable
from typing import NamedTuple

#: Metres in each unit.
METRES = {"m": 1.0, "ft": 0.3048, "cm": 0.01, "mm": 0.001, "km": 1000.0}
METRES |= {"dm": 0.1, "in": 0.0254, "tenths of an inch": 0.00254, "yd": 0.9144, "fathoms": 1.8288}
BELOW_GROUND, ABOVE_SEA, BELOW_SEA = "depth", "elevation", "depth below sea level"

_UNITS = {
    "m": "m|met(?:er|re)s?|mtrs?",
    "ft": "ft|f(?:ee|oo)t|ftus|usft",
    "cm": "cm|centimet(?:er|re)s?",
    "mm": "mm|millimet(?:er|re)s?",
    "km": "km|kilomet(?:er|re)s?",
    "dm": "dm|decimet(?:er|re)s?",
    "in": "in|inch(?:es)?",
    "tenths of an inch": "0?1in|tenthsofaninch",
    "yd": "yds?|yards?",
    "fathoms": "fathoms?|ftm",
    "time": "s|ms|m?secs?|seconds?|twt",
    "rad": "rad|radians?",
    "gon": "gon|grad",
    "deg": "deg|degs|degrees?",
}
_DATUMS = {
    BELOW_SEA: "bsl|bmsl|ss|subsea|belowsea(?:level)?",
    ABOVE_SEA: "asl|amsl|msl|ahd|aod|od|nap|nhn|nn|dvr(?:90)?|navd(?:88)?|ngvd(?:29)?|abovesea(?:level)?",
    BELOW_GROUND: "bgl|bgs|bls|bg|belowground(?:level|surface)?",
}
_NOTE = re.compile(f"(?:in)??({'|'.join(_UNITS.values())})?({'|'.join(_DATUMS.values())})?")

# Each role's usual names, as patterns for a heading in lower case without blanks and unit.
# An earlier pattern wins over a later one. Two columns that fit the same pattern are ambiguous.
_WELL = "(well|bore|borehole|hole|drillhole|bh|dh|boring|wellbore|site|station|loca|location)"
_AXIS = "(utm|mid|collar|surface|wellhead|point)?({})(utm|mid|collar|coord|coordinate|location|loc|pos|position|well)?"
_MEASURE = "(depth|dept|dep|md|tvdss|tvd|measured|elevation|elev|z|rl|level|m|ft|of"
_MEASURE += "|layer|unit|interval|bed|stratum|strata|geol|horn|lith|litho|sample)*"
_GROUND = "(collar|ground|surface|landsurface|groundsurface|wellhead|ref|reference|datum|terrain|kb|dem|dtm)"
ROLES = {
    "well": (
        f"{_WELL}(id|name|no|nr|num|number|ref|code)|well|bore|borehole|hole|drillhole|bh|boring|wellbore",
        "rn|registerednumber|uwi|api(number|no)?|dgunr|station",
        "id|name",
        "site|location",
    ),
    "x": (_AXIS.format("x|east|easting|eastings") + "|utme|locanate", "localocx", "(loca)?(lon|long|longitude)(dd)?"),
    "y": (
        _AXIS.format("y|north|nort|northing|northings") + "|utmn|locanatn",
        "localocy",
        "(loca)?(lat|lati|latitude)(dd)?",
    ),
    "elevation": (
        _AXIS.format("z") + f"|{_GROUND}?(elevation|elev|altitude|alt|rl|z){_GROUND}?|{_GROUND}(level|height)?"
        "|gl|egl|ekb|kote|locagl",
        "localocz|height|level",
    ),
    "top": (f"{_MEASURE}(to)?(from|top|start|upper|begin|von|fra|van){_MEASURE}",),
    "base": (f"{_MEASURE}(to)?(to|bottom|base|bot|btm|bott|end|stop|lower|bis|til|tot|bund){_MEASURE}",),
    "depth": ("(sample|measured|mid|survey)?(depth|dept|md)(mid|md)?", "(depth)?(tvd|tvdss|ssd)|subseadepth"),
    "thickness": ("(layer|bed|unit|interval)?(thickness|thick)",),
    "total depth": ("(total|max|final|end|hole|well|bore|borehole|drilled)(depth|length)|td|eoh|locafdep",),
    "value": (
        "facies(code|name|id)?",
        "lithology",
        "litho|lith|lithofacies|(litho?|lithology|rock|soil)(code|type)",
        "value",
        "code",
        "uscs(symbol|code|class|classification|group)?|groupsymbol|grondsoort",
        "geolgeol|geology|material|formation",
        "geolleg",
        "(lith|litho|lithology|geol)?(description|descr|desc)",
    ),
    "azimuth": ("(collar|hole|true|grid)?(azimuth|azim|azm|azi|az|bearing|brg)|dipdirection|dipdir|hazi|hornornt",),
    "dip": ("(collar|hole)?(dip|plunge|inclination|incl|inc|deviation|devi)(angle)?|hornincl",),
    "station": ("(measured|survey)?(depth|dept|md)|at|distance|dist", "(depth)?from|horntop"),
}
ROLES |= {
    f"{axis} at {end}": (f"({names})({sides})|({sides})({names})",)
    for axis, names in (("x", "x|east|easting"), ("y", "y|north|northing"), ("z", "z|elev|elevation|rl"))
    for end, sides in (("top", "from|top|start|1"), ("base", "to|base|bottom|bot|end|2"))
}


class Heading(NamedTuple):
    key: str  # `Top depth (ft)` has the key `topdepth`
    words: tuple[str, ...]
    unit: str | None
    datum: str | None


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).casefold())


def _is_note(text: str) -> bool:
    """Outside brackets, too many other things are abbreviated as times are."""
    return bool(_NOTE.fullmatch(text)) and not re.match(_UNITS["time"] + "$", text)


def _which(patterns: dict[str, str], text: str | None) -> str | None:
    return next((name for name, pattern in patterns.items() if text and re.fullmatch(pattern, text)), None)


@functools.lru_cache(4096)
def parse_heading(heading: str) -> Heading:
    name, aside = [*re.split(r"[(\[,]", heading, maxsplit=1), ""][:2]
    words, notes = _words(name), _words(aside)
    # A unit may also be the last words, as in `top_m_asl`.
    tail = next((at for at in range(1, len(words)) if _is_note("".join(words[at:]))), len(words))
    texts = ("".join(words[tail:]), "".join(notes), *(note for note in notes if note not in ("in", "s")))
    found = [match for text in texts if (match := _NOTE.fullmatch(text))]
    unit = next((_which(_UNITS, match[1]) for match in found if match[1]), None)
    datum = next((_which(_DATUMS, match[2]) for match in found if match[2]), None)
    key, said = "".join(words[:tail]), "".join([*words, *notes])
    if unit is None and (joined := re.fullmatch("(from|to|top|base|bottom|depth|elev|elevation)(ft|feet|m)", key)):
        key, unit = joined[1], _which(_UNITS, joined[2])
    if re.search("tvdss|subsea|^ssd$", said):
        datum = BELOW_SEA
    elif datum is None and re.search("elev|level|^z|z$|^rl|rl$", key + "".join(notes) * ("elev" in said)):
        datum = ABOVE_SEA
    elif datum is None and re.search("dept|^md|md$|tvd", said):
        datum = BELOW_GROUND
    return Heading(key, tuple(words), unit, datum)


def fitting(headings: Iterable[str], role: str) -> list[list[str]]:
    """The headings that fit a role, in groups from the likeliest on."""
    headings = list(headings)
    groups = [[one for one in headings if re.fullmatch(pattern, parse_heading(one).key)] for pattern in ROLES[role]]
    return [group for group in groups if group]


def quoted(headings: Iterable[str]) -> str:
    return ", ".join(map(repr, headings))
