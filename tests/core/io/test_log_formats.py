"""AGS4, LAS, GEF and Aarhus XYZ as their makers write them, and tables with unusual units and headings."""

from pathlib import Path

import numpy as np
import pytest

import mpscore
from tests import made_up


@pytest.fixture(autouse=True)
def in_folder(folder):
    return folder


def read(name, text, **options):
    """Lines are parted by ` / `."""
    for role, content in (("", text), *((role, options[role]) for role in options.keys() & {"collars", "survey"})):
        Path(f"{role}.csv" if role else name).write_text(content.replace(" / ", "\n") + "\n")
        options |= {role: f"{role}.csv"} if role else {}
    return mpscore.read_wells(name, **options).in_unit(1)


def beds(wells):
    """The top, base and value of each run of one value."""
    first = np.flatnonzero(np.append(True, wells.values[1:] != wells.values[:-1]))
    bases = wells.ends[np.append(first[1:], len(wells)) - 1, 2]
    return list(
        zip(wells.z[first].round(2).tolist(), bases.round(2).tolist(), wells.values[first].tolist(), strict=True)
    )


@pytest.mark.parametrize(("unit", "length"), [("in", 200), ("dm", 50.8), ("cm", 508), ("yd", 50 / 9), ("mm", 5080)])
def test_other_units_of_length(unit, length):
    wells = read("a.csv", f"well,x,y,z (m),from ({unit}),to ({unit}),facies / A,5,5,60,0,{length},1")
    assert beds(wells) == [(60, 54.92, 1)]


def test_an_unknown_unit_is_named(caplog):
    read("a.csv", "well,x,y,z,from (cubits),to (cubits),facies / A,5,5,60,0,3,1")
    assert "'cubits' in 'from (cubits)' is no unit that we know" in caplog.text  # it may be a note
    with pytest.raises(mpscore.InputError, match="CUBITS"):
        read("a.las", las(curves="DEPT.CUBITS : / FACIES. :"))


def test_a_log_is_cut_at_its_total_depth(caplog):
    wells = read("a.csv", "well,from,to,facies / A,0,4,0 / A,4,180,1", collars="well,x,y,z,total depth / A,5,5,60,18")
    assert beds(wells) == [(60, 56, 0), (56, 42, 1)]
    assert "well A, row 3, a base of 180 for a total depth of 18" in caplog.text


def test_depths_may_begin_above_the_collar():
    assert beds(read("a.csv", "well,x,y,z,from,to,facies / A,5,5,60,-1,3,0 / A,5,5,60,3,8,1"))[-1] == (57, 52, 1)


@pytest.mark.parametrize(
    ("collars", "survey", "end"),
    [
        ("well,x,y,z", "well,depth,dip,AZM / A,0,-30,0", (300, 417.32, 50)),
        ("well,EAST,NORT,z", "well,depth,dip,azimuth / A,0,-90.004,0", (300, 400, 40)),
    ],
)
def test_headings_and_rounded_dips_of_surveys(collars, survey, end):
    wells = read("a.csv", "well,from,to,facies / A,0,20,1", collars=f"{collars} / A,300,400,60", survey=survey)
    assert wells.ends[-1] == pytest.approx(end, abs=0.01)


def group(name, headings, *rows):
    lines = [["GROUP", name], ["HEADING", *headings.split()], *(["DATA", *row] for row in rows)]
    return "".join(",".join(f'"{cell}"' for cell in line) + "\n" for line in lines) + "\n"


PLACE = group("LOCA", "LOCA_ID LOCA_NATE LOCA_NATN LOCA_GL LOCA_FDEP", ["A", 410000, 300000, 80, 30])
GEOLOGY = "LOCA_ID GEOL_TOP GEOL_BASE GEOL_DESC"
BEDS = group("GEOL", GEOLOGY, ["A", 0, 12, "Firm sandy CLAY"], ["A", 12, 30, "Dense SAND"])


@pytest.mark.parametrize(
    ("sections", "end"),
    [
        ([["A", 0, 10, 0, 90], ["A", 10, 30, 0, 30]], (410000, 300017.32, 60)),
        ([["A", 0, 30, "", ""]], (410000, 300000, 50)),
        ([["A", 0, 30, 270, -30]], (409974.02, 300000, 95)),
    ],
)
def test_ags_holes_are_straight_within_each_section(sections, end):
    course = group("HORN", "LOCA_ID HORN_TOP HORN_BASE HORN_ORNT HORN_INCL", *sections)
    assert read("a.ags", PLACE + BEDS + course).ends[-1] == pytest.approx(end, abs=0.01)


def test_ags_lines_that_break_within_quotes_are_joined(caplog):
    wells = read("a.ags", PLACE + BEDS.replace("Firm ", "Firm\n").replace("Dense ", "Dense\n"))
    assert beds(wells) == [(80, 68, "Firm sandy CLAY"), (68, 50, "Dense SAND")]
    assert "from line 7" in caplog.text


def test_ags_degrees_keep_the_sign_of_zero():
    wells = read("a.ags", group("LOCA", "LOCA_ID LOCA_LAT LOCA_LON LOCA_GL", ["A", "51:30:36", "-0:15:00", 80]) + BEDS)
    assert (wells.x[0], wells.y[0]) == pytest.approx((-0.25, 51.51))
    assert "WGS" in wells.crs or "4326" in wells.crs


def test_ags_descriptions_come_before_legend_codes_and_rock_is_no_sand(cli):
    places = [[f"B{n}", 410000 + 60 * (n % 3), 300000 + 60 * (n // 3), 80] for n in range(9)]
    words = [(0, 6, "Stiff sandy CLAY", 203), (6, 10, "SAND with clay bands", 401), (10, 20, "Weak SANDSTONE", 803)]
    logs = [[place[0], *bed] for place in places for bed in words]
    text = group("LOCA", "LOCA_ID LOCA_NATE LOCA_NATN LOCA_GL", *places) + group("GEOL", f"{GEOLOGY} GEOL_LEG", *logs)
    Path("a.ags").write_text(text)
    cli("borehole-model a.ags --setting sheets --size 9x9x10 -n 1 --seed 1 -o out.tif")
    model = mpscore.read_ensemble("out.tif")
    found = {entry.name: (model.values == code).mean() for code, entry in model.legend.items()}
    assert found == pytest.approx({"clay": 0.3, "sand": 0.2, "rock": 0.5}, abs=0.04)


def las(header="EGL.M 70 :", curves="DEPT.M : / FACIES. :", data="5 1 / 6 1 / 7 2", name="A", version="2.0"):
    return (
        f"~V / VERS. {version} : / WRAP. NO : / ~W / NULL. -999.25 : / WELL. {name} : / X.M 300 : / Y.M 400 : / "
        f"~P / {header} / ~C / {curves} / ~A / {data}"
    )


@pytest.mark.parametrize(
    ("header", "reference"),
    [
        ("EKB.M 0 : / EGL.M 70 :", 70),
        ("EKB.M 74 : / EGL.M 70 : / LMF. GL :", 70),
        ("EGL.M 70 : / LMF. KB : / APD.M 4 : / PDAT. GL :", 74),
        ("EREF.M 75 : / EGL.M 70 :", 75),
    ],
)
def test_las_depths_count_from_the_reference_that_the_header_names(header, reference):
    assert read("a.las", las(header)).z[0] == reference - 4.5


def test_las_logs_count_from_the_rig_where_the_collars_give_the_ground():
    assert read("a.las", las("EREF.M 75 : / EGL.M 70 :"), collars="well,x,y,z / A,300,400,70").z[0] == 70.5


USUAL = [(65.5, 63.5, 1), (63.5, 62.5, 2)]
LAS_3 = las(version="3.0 : / DLM. COMMA").partition("~C")[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (LAS_3 + "~Log_Definition / DEPT.M : / FACIES. : / ~Log_Data | Log_Definition / 5,1 / 6,1 / 7,2", USUAL),
        (
            LAS_3 + "~Lithology_Definition / LITHT.M : / LITHB.M : / LITH. : {S} / "
            "~Lithology_Data | Lithology_Definition / 0,3,stiff clay / 3,9,sand",
            [(70, 67, "stiff clay"), (67, 61, "sand")],
        ),
        (las(curves="TOP.M : / BOTTOM.M : / LITH. :", data="0 3 1 / 3 9 2"), [(70, 67, 1), (67, 61, 2)]),
        (las(curves="DEPT..1IN : / FACIES. :", data="1000 1 / 2000 2"), [(68.73, 66.19, 1), (66.19, 63.65, 2)]),
        (las(data="5 1 / -999.25 2 / 6 1 / 7 2"), USUAL),
        (las(curves="DEPT.M : / TVD.M : / FACIES. :", data="50 5 1 / 52 6 1 / 54 7 2"), USUAL),
    ],
)
def test_las_versions_units_and_intervals(text, expected):
    assert beds(read("a.las", text)) == expected


@pytest.mark.parametrize("name", ["007", "2E3"])
def test_las_names_stay_text(name):
    assert read("a.las", las(name=name)).names[0] == name


def test_a_short_las_row_is_named():
    with pytest.raises(mpscore.InputError, match="line 17, which begins with 6, has 2 values for 3 curves"):
        read("a.las", las(curves="DEPT.M : / GR. : / FACIES. :", data="5 40 1 / 6 1 / 7 90 2"))


def test_gef_borings():
    pytest.importorskip("pygef")
    header = (
        "#GEFID= 1, 1, 0 / #COLUMN= 2 / #COLUMNINFO= 1, m, top, 1 / #COLUMNINFO= 2, m, base, 2 / #COLUMNSEPARATOR= ; / "
        "#RECORDSEPARATOR= ! / #REPORTCODE= GEF-BORE-Report, 1, 0, 0 / #TESTID= N7 / #PROJECTID= 1 / "
        "#XYID= 31000, 121000, 487000 / #ZID= 31000, -2 / #EOH= / "
    )
    wells = read("a.gef", header + "0;1;'Vk1';! / 1;4;'Kz3';! / 4;9;'Zg1';!")
    assert beds(wells) == [(-2, -3, "Vk1"), (-3, -6, "Kz3"), (-6, -11, "Zg1")]
    assert (wells.names[0], wells.x[0], "28992" in wells.crs) == ("N7", 121000, True)


def test_aarhus_models_end_at_their_depth_of_investigation():
    text = (
        "/COORDINATE SYSTEM\n/UTM zone 32N (epsg:25832)\n/DUMMY\n/9999\n/NUMBER OF LAYERS\n/3\n"
        "/\tLINE_NO UTMX UTMY ELEVATION RHO_I_1 RHO_I_2 RHO_I_3 THK_1 THK_2 DOI_STANDARD\n"
        "1 570000 6230000 25 15 90 4 5 10 12\n1 570040 6230000 27 18 70 33 5 10 22"
    ).replace("\t", " ")
    wells = read("a.xyz", text, value="RHO_I")
    assert beds(wells) == [(25, 20, 15), (20, 13, 90), (27, 22, 18), (22, 12, 70), (12, 5, 33)]
    assert "25832" in wells.crs


def test_a_block_model_with_names_is_a_training_image():
    cells = [[10 * x, 10 * y, 2 * z, "Sand" if z == 2 else "clay"] for x, y, z in np.ndindex(4, 3, 3)]
    image = mpscore.read_raster(made_up.save_rows("blocks.csv", "x,y,z,lithology", cells))
    assert (image.grid.shape, image.grid.thickness) == ((3, 3, 4), 2)
    assert [image.legend[code].name for code in image.values[:, 0, 0]] == ["Sand", "clay", "clay"]
