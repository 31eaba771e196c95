import csv

import pytest

from mpscore.io.wells.descriptions import is_free_text, principal_soil
from mpscore.io.wells.lithology import FaciesTable
from tests import made_up

CERTAIN = {
    "clay": [
        "Firm brown sandy CLAY",
        "Sand lenses in firm CLAY",
        "sand lenses in firm clay",
        "Gravel sized chalk pieces in stiff grey CLAY",
        "No sand or gravel. Firm clay",
        "Stiff brown mottled with grey gravelly CLAY. Gravel is angular sandstone.",
        "stiff clay. Gravel is fine flint",
        "MERCIA MUDSTONE GROUP: Stiff red CLAY",
        "Clay with SAND partings",
        "CLAY SANDY",
        "boulder clay",
        "Soft CLAY with pockets of topsoil",
        "klei, zwak zandig",
        "CL-ML",
        "ch",
        "Ks2",
        "Kz3h1 GR",
        "Vm",
        "saCl",
    ],
    "sand": [
        "Dense brown clay bound SAND",
        "CLAY BOUND SAND",
        "SAND with clay bands",
        "SAND WITH LAYERS OF GREY CLAY",
        "Dense SAND (LONDON CLAY)",
        "GLACIAL TILL: dense SAND",
        "angular limestone gravel",
        "SANDS AND GRAVELS",
        "Brown, loose, moist (SP-SM)",
        "GW",
        "Zs1g2",
        "siFSa",
    ],
    "rock": [
        "Weak red SANDSTONE",
        "Grey MUDSTONE recovered as angular gravel",
        "shale",
        "sand stone",
        "LIMESTONE with clay infill",
        "granite, clay fill in joints",
    ],
    "made ground": ["MADE GROUND: sandy GRAVEL with brick", "Soft brown CLAY (MADE GROUND)", "TARMAC", "Fill - sand"],
    "topsoil": ["TOPSOIL: brown sandy CLAY", "Grass over brown clayey TOPSOIL", "BLACK SOIL", "TOP SOIL"],
}


@pytest.mark.parametrize(("text", "facies"), [(text, facies) for facies, texts in CERTAIN.items() for text in texts])
def test_the_principal_soil_decides(text, facies):
    assert principal_soil(text)[1:] == (facies, "")


@pytest.mark.parametrize("text", ["SAND AND CLAY", "SC/CL", "Interbedded SAND and SILT", "sand?", "thin sand layer"])
def test_an_uncertain_reading_is_marked(text):
    soil = principal_soil(text)
    assert (soil.facies, bool(soil.caveat)) == ("sand", True)


@pytest.mark.parametrize("text", ["Blue BUNGUM", "sandy", "no clay", "stiff, with some sand", "NBE", "Alluvium", "201"])
def test_what_names_no_soil_is_not_guessed(text):
    assert not principal_soil(text).facies


def test_a_few_plain_names_are_facies_already():
    assert not is_free_text(dict.fromkeys(["clay", "fine sand", "coarse sand", "Silt"], 1))
    assert is_free_text(dict.fromkeys(["CL", "SP"], 1))
    assert is_free_text(dict.fromkeys(["Firm CLAY", "Stiff CLAY", "dense brown sand"], 1))


@pytest.mark.parametrize(
    ("rows", "text", "facies"),
    [
        ("bungum=clay", "Blue BUNGUM", "clay"),
        ("bungum=clay", "Weak SANDSTONE", "rock"),
        ("bungum=clay", "SAND with some bungum", "sand"),
        ("sandstone=sand", "Weak red SANDSTONE", "sand"),
        ("peat=peat", "Soft PEAT", "peat"),
        ("alluvium=alluvium", "Soft CLAY (Alluvium)", "alluvium"),
        ("clay=fine sand=coarse", "Dense clay bound SAND", "coarse"),
        ("clay=fine sand=coarse", "SILT with sand", "fine"),
        ("clay=fine sand=coarse", "GP", "coarse"),
        ("clay=0 sand=1", "granite", None),
        ("topsoil=", "Brown TOPSOIL", ""),
    ],
)
def test_a_users_table_adds_to_the_rules_and_overrules_them(rows, text, facies):
    assert FaciesTable([tuple(row.split("=")) for row in rows.split()], "table").facies_of(text) == facies


def test_the_draft_comes_filled_in_sorted_and_marked(cli):
    beds = [(1, "SAND and CLAY"), (6, "Firm sandy CLAY"), (2, "Blue BUNGUM"), (4, "Weak SANDSTONE")]
    tops = [0, 1, 7, 9]
    rows = [["A", 0, 0, top, top + length, text] for top, (length, text) in zip(tops, beds, strict=True)]
    made_up.save_rows("logs.csv", "well,x,y,from,to,description", rows)
    assert "with 2 of its rows marked" in cli("boreholes logs.csv -o out.gpkg")
    with open("out_facies.csv", encoding="utf-8-sig") as file:
        draft = [(row["metres"], row["facies"], bool(row["check"])) for row in csv.DictReader(file)]
    assert draft == [("6", "clay", False), ("4", "rock", False), ("2", "", True), ("1", "sand", True)]
