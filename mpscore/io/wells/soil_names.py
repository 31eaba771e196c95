"""The names and symbols of soils and rocks, and the facies that each belongs to."""

import re

from mpscore.model.legend import Facies

CLAY, SAND, ROCK = Facies("clay", "#8d9aa5"), Facies("sand", "#e6a117"), Facies("rock", "#5b4a3a")
MADE_GROUND, TOPSOIL = Facies("made ground", "#b779a8"), Facies("topsoil", "#2a9d78")
STANDARD_FACIES = (CLAY, SAND, ROCK, MADE_GROUND, TOPSOIL)

_NAMES = {
    CLAY: "clay, silt, mud, loam, till, diamict, diamicton, marl, peat, gyttja, pug, loess, brickearth, boulder clay",
    SAND: "sand, gravel, cobble, boulder, pebble, shingle, grit, quicksand",
    ROCK: "rock, bedrock, basement, sandstone, sand stone, sandrock, sand rock, gritstone, siltstone, silt stone, "
    "mudstone, mud stone, claystone, marlstone, shale, conglomerate, breccia, greywacke, graywacke, arkose, limestone, "
    "lime stone, dolomite, dolostone, calcarenite, chalk, coal, seatearth, ironstone, chert, gypsum, anhydrite, "
    "halite, granite, microgranite, leucogranite, granitoid, granodiorite, diorite, microdiorite, tonalite, syenite, "
    "gabbro, dolerite, diabase, pegmatite, porphyry, felsite, basalt, andesite, dacite, rhyolite, trachyte, tuff, "
    "gneiss, schist, slate, phyllite, quartzite, marble, amphibolite, serpentinite, hornfels, psammite, pelite",
    MADE_GROUND: "made ground, madeground, made up ground, fill, backfill, landfill, concrete, asphalt, tarmac, "
    "tarmacadam, macadam, bitumen, hardcore, rubble, paving, pavement, sub base, subbase",
    TOPSOIL: "topsoil, top soil, soil, turf",
}
#: By name, its facies.
FACIES_OF = {name: facies.name for facies, names in _NAMES.items() for name in names.split(", ")}
#: Other words for those names.
SYNONYMS = {"klei": "clay", "leem": "silt", "veen": "peat", "zand": "sand", "grind": "gravel", "teelaarde": "topsoil"}
#: These tell how ground came to be, and hold whatever soil is named beside them.
ORIGINS = frozenset(
    {"made ground", "madeground", "made up ground", "fill", "backfill", "landfill", "topsoil", "top soil"}
)
#: These say little, and give way to any other name.
VAGUE = frozenset({"soil", "turf", "till", "diamict", "diamicton", "basement"})

_USCS = "[GS][WPMC]|[MCO][LIH]|PT"
_BY_USCS = {"G": "gravel", "S": "sand", "M": "silt", "C": "clay", "O": "clay", "P": "peat"}
_BY_NEN_5104 = {"G": "gravel", "Z": "sand", "L": "silt", "K": "clay", "V": "peat"}
_BY_ISO_14688 = {
    "Bo": "boulder",
    "Co": "cobble",
    "Gr": "gravel",
    "Sa": "sand",
    "Si": "silt",
    "Cl": "clay",
    "Mg": "fill",
}


def soils_of_symbol(text: str) -> list[str]:
    """Of a USCS symbol such as SP-SM, a Dutch one such as Ks2h1 and what follows it, or ISO 14688's saCl."""
    if re.fullmatch(rf"\(?({_USCS})( ?[-/, ] ?({_USCS}))*\)?", text, re.IGNORECASE):
        return [_BY_USCS[symbol[0]] for symbol in re.findall(_USCS, text.upper())]
    if re.match(r"(Gs|Gz[1-4]|K[sz][1-4]|Lz[13]|Vm|V[kz][13]|Zkx?|Zs[1-4])([ghsz][1-4x])*( |$)", text):
        return [_BY_NEN_5104[text[0]]]
    if found := re.fullmatch(rf"([fmc]?(bo|co|gr|sa|si|cl|or))*[FMC]?({'|'.join(_BY_ISO_14688)})", text):
        return [_BY_ISO_14688[found[3]]]
    return []


def symbol_within(text: str) -> str:
    """A USCS symbol that heads a description or stands in brackets."""
    found = re.search(rf"(?:^|\()((?:{_USCS})(?:[-/](?:{_USCS}))?)(?=[):,]| - )", text)
    return found[1] if found else ""
