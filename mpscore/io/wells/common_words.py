"""Drillers' commonest English words, for logs that come without a facies table."""

from mpscore.io.wells.lithology import FaciesTable
from mpscore.model.legend import Facies

CLAY, SAND, ROCK = Facies("clay", "#8d9aa5"), Facies("sand", "#e6a117"), Facies("rock", "#5b4a3a")
_WORDS = {
    CLAY: "clay silt mud loam till marl peat gyttja pug claystone siltstone mudstone shale",
    SAND: "sand gravel cobble boulder pebble shingle grit sandstone conglomerate",
    ROCK: "rock bedrock basement granite diorite granodiorite basalt andesite rhyolite gneiss schist slate quartzite "
    "limestone dolomite chalk",
}
_ROWS = [(word, facies.name) for facies, words in _WORDS.items() for word in words.split()]
# These are named for their second word.
COMMON_WORDS = FaciesTable([*_ROWS, ("boulder clay", CLAY.name), ("sand rock", SAND.name)], "the common words")
