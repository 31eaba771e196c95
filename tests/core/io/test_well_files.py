from pathlib import Path

import numpy as np
import openpyxl
import pytest
import shapely
from pyogrio import raw

import mpscore
from mpscore.library.problem_setup.hard_data import place_wells
from mpscore.model.variable import Variable
from tests import made_up
from tests.made_up import SOUTH, WEST

CLEAN = "x,y,facies\n560005.5,6200005,sand\n560025,6200015.25,Grå ler\n"
LEGEND = {0: ("grå ler", ""), 1: ("Sand", "")}


@pytest.fixture(autouse=True)
def in_folder(folder):
    return folder


def column(path, grid=None, **options):
    """The facies by cell, on four layers from 20 down to 12."""
    grid = grid or mpscore.Grid((4, 3, 3), made_up.site(3, 3).transform, made_up.CRS, 20, 2)
    variable = Variable.detect(made_up.raster(np.array([[0, 1]]), LEGEND))
    hard = place_wells(mpscore.read_wells(path, **options), grid, variable)
    return dict(zip(map(tuple, hard.cells.tolist()), variable.decode(hard.values).tolist(), strict=True))


@pytest.mark.parametrize(
    ("content", "encoding"),
    [
        *((CLEAN, encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        *((CLEAN.replace(",", separator), "utf-8") for separator in (";", "\t", "|", " , ")),
        (CLEAN.replace(",", ";").replace(".", ","), "utf-8"),
        (CLEAN.replace("\n", "\r"), "utf-8"),
        ("sep=;\n" + CLEAN.replace(",", ";"), "utf-8"),
        ("Wells of 2024, north,,\n# draft\n\n" + CLEAN.replace("\n", "\n,,\n"), "utf-8"),
        ("# " + CLEAN.upper(), "utf-8"),
        (
            'Easting (m);NORTHING [m];Lithology;\n"560.005,5";6 200 005;sand;\n560.025;6.200.015,25;" grå  ler ";\n',
            "utf-8",
        ),
        ('UTM_X   UTM_Y  Facies\n 560005.5  6.200005e6 sand\n560025 6200015.25 "grå ler"\n', "utf-8"),
        ("two wells\n3\nUTM X\nUTM Y\nfacies\n560005.5 6200005 1\n560025 6200015.25 0\n", "utf-8"),
    ],
)
def test_each_way_of_saving_gives_the_clean_files_wells(content, encoding):
    Path("wells.txt").write_bytes(content.encode(encoding))
    wells = mpscore.read_wells("wells.txt")
    assert (wells.x.tolist(), wells.y.tolist()) == ([560005.5, 560025], [6200005, 6200015.25])
    assert column("wells.txt", made_up.site(3, 3)) == {(0, 2, 0): 1, (0, 1, 2): 0}


def test_a_workbook_with_a_title_and_several_sheets():
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Logs")
    for row in (
        ["Survey"],
        [],
        [None, "X", "Y", "Facies"],
        [None, WEST + 5, "6200005,5", "sand"],
        [],
        [None, WEST + 25, SOUTH + 15, 0],
    ):
        sheet.append(row)
    book.save("wells.xlsx")
    assert column("wells.xlsx|layername=Logs", made_up.site(3, 3)) == {(0, 2, 0): 1, (0, 1, 2): 0}
    with pytest.raises(mpscore.InputError, match="holds the sheets Sheet, Logs"):
        mpscore.read_wells("wells.xlsx")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x;y;facies\n560,005;6200005;1\n", "could be 560005 or 560.005"),
        ("x,y,facies\n560005,5,6200005,1\n", "row 2 has more values"),
        ("560005,6200005,1\n560015,6200005,1\n", "no header"),
        ("x,X,y,facies\n1,2,3,1\n", "could each be x"),
        ("a,b,facies\n1,2,1\n", "--x-field"),
        ("x,y,colour\n1,2,1\n", "say which field holds the value"),
        ('x,y,facies\n1,2,"1\n3,4,0\n', "quotation marks"),
        ("x,y,facies\nm,5,-\n1,2,1\n", "row 2: 'm' in 'x' is not a number"),
        ("x,y,from,to,facies\n1,2,0,1,1\n1,2,1,2,1\n1,2,5,3,1\n", "row 4: 'from' and 'to' run the other way"),
        (f"x,y,z,facies\n{WEST},{SOUTH},13,gravel\n", "names the facies 'gravel'"),
    ],
)
def test_an_ambiguous_table_is_explained(content, message):
    Path("wells.csv").write_text(content)
    with pytest.raises(mpscore.InputError) as raised:
        column("wells.csv")
    assert message in str(raised.value)


LOG = "well,from,to,lithology\nA,0,2.8,sand\nA,2.8,3.4,grå ler\nA,3.4,3.9,sand\nA,3.9,4.6,grå ler\nA,4.6,7,sand\n"
UPSCALED = {(0, 2, 0): 1, (1, 2, 0): 0, (2, 2, 0): 1}


def test_intervals_become_the_facies_that_fills_most_of_each_layer():
    Path("log.csv").write_text(LOG)
    Path("collars.csv").write_text(f"Well,East,North,Elevation\nB,0,0,0\na,{WEST + 5},{SOUTH + 5},21\n")
    made_up.save_shapes("collars.gpkg", [shapely.Point(WEST + 5, SOUTH + 5, 21)], well=["A"])
    # Elevations 18 to 16 are depths 3 to 5: clay 0.4 + 0.7, sand 0.5 + 0.4.
    assert column("log.csv", collars="collars.csv") == column("log.csv", collars="collars.gpkg") == UPSCALED
    rows = [line.split(",") for line in LOG.split("\n")[1:-1]]
    lines = [f"{WEST + 5},{SOUTH + 5},{21 - float(top)},{21 - float(base)},{name}" for _, top, base, name in rows]
    Path("elevations.csv").write_text("\n".join(["x,y,top,bottom,facies", *lines]))
    assert column("elevations.csv") == UPSCALED


def test_names_go_through_a_table_and_depths_without_collars_count_from_the_top(caplog):
    Path("log.csv").write_text(f"x,y,from,to,facies\n{WEST},{SOUTH},0,2,Gravel\n{WEST},{SOUTH},2,4,till\n")
    Path("names.csv").write_text("name,code\ngravel,1\nTill,grå ler\n")
    assert column("log.csv", facies_table="names.csv") == {(0, 2, 0): 1, (1, 2, 0): 0}
    assert "depths count from the grid's top" in caplog.text


def test_a_deviated_well_is_followed_by_measured_depth():
    path = shapely.LineString([(WEST + 5, SOUTH + 5, 20), (WEST + 5, SOUTH + 5, 17), (WEST + 29, SOUTH + 5, 17)])
    made_up.save_shapes("paths.gpkg", [path], well=["A"], facies=[1])
    Path("log.csv").write_text("well,from,to,facies\nA,0,17,1\nA,17,27,0\n")
    assert column("log.csv", collars="paths.gpkg") == {(0, 2, 0): 1, (1, 2, 0): 1, (1, 2, 1): 1, (1, 2, 2): 0}
    assert set(column("paths.gpkg").values()) == {1}


def test_the_report_says_what_became_of_each_well(cli):
    rows = [("a", 5, 1), ("b", 105, 0), ("c", 106, 0), ("d", 107, 1), ("e", -5, 1), ("f", 305, "")]
    Path("wells.csv").write_text(
        "id,x,y,facies\n" + "".join(f"{name},{WEST + east},{SOUTH + 5},{facies}\n" for name, east, facies in rows)
    )
    cli("simulate vqmps ti.tif -n 1 -o out.tif --wells wells.csv --well-report report.gpkg")
    _, _, _, (names, _, status, reasons) = raw.read("report.gpkg")
    assert dict(zip(names, status, strict=True)) == {
        "a": "used",
        "b": "merged",
        "c": "merged",
        "d": "merged",
        "e": "dropped",
        "f": "dropped",
    }
    assert [reason.split()[0] for reason in reasons[2:]] == ["shares", "at", "outside", "skipped"]
