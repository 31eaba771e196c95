"""Logs as people keep them. Each test ends in the coordinates that the intervals must have."""

from pathlib import Path

import numpy as np
import pytest
import shapely
from pyogrio import raw
from rasterio import warp

import mpscore
from mpscore.library.problem_setup.hard_data import place_wells
from mpscore.model.variable import Variable
from tests import made_up

GRID = mpscore.Grid((20, 20, 20), (10, 0, 0, 0, -10, 200), None, 50, 2)
FOOT = 0.3048


@pytest.fixture(autouse=True)
def in_folder(folder):
    return folder


def table(name, text):
    """Rows are parted by ` / `."""
    Path(name).write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
    return name


def read(logs, **options):
    for name in options.keys() & {"collars", "survey", "facies_table"}:
        options[name] = table(f"{name}.csv", options[name])
    return mpscore.read_wells(table("logs.csv", logs), **options)


def stretches(wells):
    """The top and base elevations, in metres."""
    wells = wells.in_unit(1)
    return np.column_stack([wells.z, wells.ends[:, 2]]).round(3).tolist()


def cells(wells, grid=GRID):
    variable = Variable.detect(mpscore.Raster.of([[0, 1]]))
    hard = place_wells(wells, grid, variable)
    return dict(zip(map(tuple, hard.cells.tolist()), variable.decode(hard.values).tolist(), strict=True))


def prepared(cli, arguments):
    cli(f"boreholes {arguments} -o out.gpkg")
    about, _, shapes, columns = raw.read("out.gpkg")
    return shapely.from_wkb(shapes), dict(zip(about["fields"], columns, strict=True))


COLLAR = "well,x,y,z / A,15,25,40"
BEDS = [[40, 34], [34, 25]]


@pytest.mark.parametrize(
    ("logs", "options"),
    [
        *(
            (f"well,{top},{base},facies / A,0,6,0 / A,6,15,1", {})
            for top, base in [
                ("DEPTHTOP", "DEPTHBOT"),
                ("start", "stop"),
                ("Depth to top", "Depth to base"),
                ("mFrom", "mTo"),
                ("from_m", "to_m"),
                ("Top (mbgl)", "Base (mbgl)"),
                ("TopMD", "BaseMD"),
            ]
        ),
        ("well,base,facies / A,6,0 / A,15,1", {}),
        ("well,depth,facies / A,6,0 / A,15,1", {"to_field": "depth"}),
        ("well,thickness,facies / A,6,0 / A,9,1", {}),
        ("well,top,thickness,facies / A,0,6,0 / A,6,9,1", {}),
        ("well,top,facies / A,0,0 / A,6,1", {"collars": "well,x,y,z,total depth / A,15,25,40,15"}),
        ("well,from,to,facies / A,0,-6,0 / A,-6,-15,1", {}),
        ("well,from,to,facies / A,0,-6,0 / A,-6,-15,1", {"intervals": "depth"}),
        ("well,from,to,facies / A,40,34,0 / A,34,25,1", {}),
        ("well,base elevation,facies / A,34,0 / A,25,1", {}),
        ("well,top TVDSS,base TVDSS,facies / A,-40,-34,0 / A,-34,-25,1", {}),
        ("well,from,to,facies / A,-40,-34,0 / A,-34,-25,1", {"intervals": "below-sea"}),
        ("well,from,to,top_masl,base_masl,facies / A,0,6,40,34,0 / A,6,15,34,25,1", {}),
        ("well,from,to,mid depth,end depth,facies / A,0,6,3,15,0 / A,6,15,10.5,15,1", {}),
        ("well,from,to,facies / A,0,6,0 / ,6,15,1", {}),
        ("well,from,to,end,facies / A,0,6,2024-03-14,0 / A,6,15,2024-03-15,1", {}),
        ("well,from,to,facies / -,m,m,text / A,0,6,0 / A,6,15,1", {}),
        ("well,from (cm),to (cm),facies / A,0,600,0 / A,600,1500,1", {"elevation_unit": "m"}),
        ("id,well,from,to,facies / 1,007,0,6,0 / 2,007,6,15,1", {"collars": "well,x,y,z / 7,15,25,40 / 7,15,25,40"}),
        *(
            ("well,from,to,facies / A,0,6,0 / A,6,15,1", {"collars": f"well,x,y,{name} / a,15,25,40"})
            for name in ("RL", "ZCOLLAR", "surface", "RefElev", "Ground level (m AHD)", "KB")
        ),
    ],
)
def test_each_way_of_writing_a_log_gives_the_same_beds(logs, options):
    wells = read(logs, **{"collars": COLLAR, **options})
    assert (stretches(wells), wells.values.tolist()) == (BEDS, [0, 1])
    assert (wells.x.tolist(), wells.ends[:, 1].tolist()) == ([15, 15], [25, 25])


@pytest.mark.parametrize(
    ("rows", "beds"),
    [
        ("A,15,25,40,0,6,0 / A,,,,6,15,1", BEDS),
        ("A,15,25,40,0,6,0 / ,,,,6,15,1", BEDS),
        ("A,15,25,37,0,6,0 / A,15,25,29.5,6,15,1", BEDS),
        ("A,15,25,40,0,6,0 / A,15,25,34,6,15,1", BEDS),
        ("A,15,25,34,0,6,0 / A,15,25,25,6,15,1", BEDS),
        ("A,15,25,37,0,6,0 / A,15,25,31,6,12,1", [[40, 34], [34, 28]]),
        ("A,15,25,40,0,6,0 / A,150,25,30,0,6,1", [[40, 34], [30, 24]]),
    ],
)
def test_a_rows_elevation_is_the_collars_or_its_own(rows, beds):
    assert stretches(read(f"well,x,y,z,from,to,facies / {rows}")) == beds


def test_desurveyed_rows_keep_their_course():
    middles = read("well,x,y,z,from,to,facies / A,18,25,36,0,10,0 / A,27,25,24,10,30,1")
    ends = read("well,x_from,y_from,z_from,x_to,y_to,z_to,facies / A,15,25,40,21,25,32,0 / A,21,25,32,33,25,16,1")
    for wells in (middles, ends):
        np.testing.assert_allclose(wells.ends, [[21, 25, 32], [33, 25, 16]])
    points = [shapely.Point(15, 25, 35), shapely.Point(15, 25, 25)]
    made_up.save_shapes("samples.gpkg", points, well=["A", "A"], depth=[5.0, 15.0], facies=[0, 1])
    assert mpscore.read_wells("samples.gpkg").z.tolist() == [35, 25]


def test_a_line_as_long_as_its_interval_is_that_interval():
    lines = [shapely.LineString([(15, 25, 40), (21, 25, 32)]), shapely.LineString([(21, 25, 32), (33, 25, 16)])]
    made_up.save_shapes("lines.gpkg", lines, well=["A", "A"], From=[0.0, 10.0], To=[10.0, 30.0], facies=[0, 1])
    assert stretches(mpscore.read_wells("lines.gpkg")) == [[40, 32], [32, 16]]


@pytest.mark.parametrize(
    ("logs", "options", "message"),
    [
        ("well,a,b,facies / A,0,6,0 / A,6,15,0", {}, r"several rows to a well.*--from-field.*'a', 'b'"),
        ("well,oben,base,facies / A,1,6,0 / A,9,15,1", {}, "'oben' looks like a depth"),
        ("well,from,top,to,facies / A,0,1,6,0 / A,6,7,15,1", {}, "'from' and 'top' could each be"),
        ("well,from,to,corrected depth,facies / A,0,6,2,0 / A,6,15,20,1", {}, "'corrected depth' looks like a depth"),
        ("well,from,to,dip,facies / A,0,6,-80,0 / A,6,15,-70,1", {}, r"'dip' looks like the direction.*--survey"),
        ("well,from,to,facies / A,0,6,0", {"collars": "well,x,y,z,start dip / A,1,2,3,-60"}, "'start dip' looks like"),
        ("well,from,to,facies / A,0,6,0", {"collars": "well,x,y,z,dip / A,1,2,3,-60"}, "no field is the azimuth"),
        ("well,from,to,facies / A,0,6,0", {"collars": "well,x,y,z,altitude / A,1,2,3,9"}, "'z' and 'altitude' could"),
        ("well,from,to,facies / A,0,6,0", {"collars": "well,x,y,hoogte / A,1,2,3"}, r"--z-field\), among 'hoogte'"),
        ("well,from,to,facies / A,0,6,0", {"collars": "well,x,y,z / B,1,2,3"}, "has none of the wells"),
        ("well,from,to,facies / A,0,6,0", {"collars": f"{COLLAR} / A,9,9,9"}, "several collars.*rows 2, 3"),
        ("well,from,to,facies / A,0,6,0", {"collars": "well,x,y,RL / A,1,2,40 m"}, "'40 m' in 'RL' is not a number"),
        ("well,from,to,facies / A,0,6,0", {"collars": "well,x,y,z,az,dip / A,1,2,3,0,(60)"}, "in 'dip' is not a"),
        ("well,from_ft,to_ft,facies / A,0,6,0", {}, "--elevation-unit"),
        ("well,from,to,facies / A,-15,-6,0", {}, "--intervals"),
        ("well,from,to,facies / A,40,34,0", {"survey": "well,at,dip,azimuth / A,0,60,0"}, "must be measured depths"),
        ("well,from,to,facies / A,0,6,0", {"survey": "well,at,inclination,azimuth / A,0,60,0"}, "--dips"),
        ("well,from,to,facies / A,0,6,0", {"survey": "well,at,dip,azimuth / A,0,0,0"}, "lay the holes flat"),
        ("well,from,to,facies / A,0,6,0", {"survey": "well,at,dip,az / A,0,60,0 / B,0,-60,0"}, "both signs"),
        ("well,from,to,facies / A,0,6,0", {"survey": "well,at,dip,az / A,0,60,0 / A,0,50,0"}, "row 3: this depth"),
        ("well,from,to,facies / A,0,6,0", {"survey": "well,at,dip,az / A,0,60,"}, "row 2: the hole leans"),
        ("well,x,y,z,from,to,facies / A,1,2,40,0,6,0 / A,1,2,41,6,15,1", {"collars": None}, "row 3: the elevation"),
    ],
)
def test_an_ambiguous_table_is_refused_with_its_fields(logs, options, message):
    options = {name: text for name, text in {"collars": COLLAR, **options}.items() if text}
    with pytest.raises(mpscore.InputError, match=message):
        cells(read(logs, **options))


def test_an_ambiguity_can_be_waived_and_plays_no_part_in_2d():
    logs = "well,from,to,dip,facies / A,0,6,-80,0 / A,6,15,-70,1"
    assert stretches(read(logs, collars=COLLAR, ignore_fields=["dip"])) == BEDS
    assert cells(read("x,y,z,altitude,base,facies / 15,25,1,2,3,1"), GRID.flattened()) == {(0, 17, 1): 1}


def test_the_log_gives_each_columns_role_and_unit(caplog):
    with caplog.at_level("INFO", "mpscore"):
        wells = read('hole,"X, m","Y, m",RL (m),From (ft),To (ft),lith / A,15,25,40,0,30,1')
    assert stretches(wells) == [[40, round(40 - 30 * FOOT, 3)]]
    for part in ("'hole' is the well", "'RL (m)' is the elevation, in m", "'To (ft)' is the base, as depth in ft"):
        assert part in caplog.text


def test_feet_become_the_grids_unit(caplog):
    wells = read("x,y,elev_ft,from_ft,to_ft,facies / 15,25,157,0,20,1")
    assert sorted(cells(wells)) == [(layer, 17, 1) for layer in (1, 2, 3, 4)]
    in_feet = mpscore.Grid(GRID.shape, GRID.transform, None, 160, 10)
    assert sorted(cells(wells, in_feet)) == [(layer, 17, 1) for layer in (0, 1, 2)]
    assert "elevations are taken to be in ft" in caplog.text
    assert read("x,y,z,from,to,facies / 15,25,40,0,10,1", depth_unit="ft").ends[0, 2] == pytest.approx(40 - 10 * FOOT)


@pytest.mark.parametrize(
    ("heading", "options"),
    [("TVDSS", {}), ("depth", {"intervals": "below-sea"}), ("d", {"intervals": "below-sea", "z_field": "d"})],
)
def test_depths_below_sea_level(heading, options):
    wells = read(f"well,x,y,{heading},facies / A,15,25,2005,0 / A,15,25,2015,1", **options)
    assert (wells.z.tolist(), wells.below_top) == ([-2005, -2015], False)


def test_the_elevation_field_is_not_also_a_depth():
    assert read("x,y,depth,facies / 15,25,7,0", z_field="depth").z.tolist() == [7]


def test_a_well_without_a_collar_elevation_hangs_only_from_a_surface():
    wells = read("well,x,y,z,from,to,facies / A,15,25,48,0,2,1 / B,35,25,,0,2,1")
    assert list(cells(wells)) == [(1, 17, 1)]
    between = mpscore.Grid(GRID.shape, GRID.transform, surfaces=np.stack([np.full((20, 20), z) for z in (50.0, 10.0)]))
    assert list(cells(wells, between)) == [(0, 17, 3), (1, 17, 1)]


@pytest.mark.parametrize(
    ("heading", "angle"),
    [("dip", lambda tilt: tilt - 90), ("dip", lambda tilt: 90 - tilt), ("inclination", lambda tilt: tilt)],
)
@pytest.mark.parametrize("stations", [2, 7])
def test_a_survey_is_followed_along_its_arc(cli, heading, angle, stations):
    """A quarter circle of radius 100 from upright to level, towards N30E, and then straight on."""
    radius, quarter = 100, 50 * np.pi
    rows = [f"A,{fraction * quarter},{angle(90 * fraction)},30" for fraction in np.linspace(0, 1, stations)]
    table("survey.csv", " / ".join([f"well,depth,{heading},azimuth", *rows[::-1]]))
    table("logs.csv", "well,from,to,facies / A,0,37,0 / A,37,120,1 / A,120,180,0")
    lines, fields = prepared(cli, f"logs.csv --collars {table('collars.csv', COLLAR)} --survey survey.csv")
    for line, depth in zip(lines, fields["to"], strict=True):
        turn = min(depth, quarter) / radius
        sideways = radius * (1 - np.cos(turn)) + max(depth - quarter, 0)
        expected = (15 + sideways / 2, 25 + sideways * np.sqrt(0.75), 40 - radius * np.sin(turn))
        np.testing.assert_allclose(line.coords[-1], expected, atol=1e-6)
    x, y, z = shapely.get_coordinates(lines[1], include_z=True).T
    middles = [(along[1:] + along[:-1]) / 2 for along in (np.hypot(x - 15, y - 25) - radius, z - 40)]
    np.testing.assert_allclose(np.hypot(*middles), radius, atol=0.02)


@pytest.mark.parametrize("dip", [-30, 30])
def test_a_collars_dip_tilts_its_hole_in_any_unit(dip):
    logs, reach = "well,from (ft),to (ft),facies / A,0,100,1", 100 * FOOT * np.sqrt(0.75)
    wells = read(logs, collars=f"well,x,y,z (ft),azimuth,dip / A,15,25,100,90,{dip}").in_unit(1)
    np.testing.assert_allclose(wells.ends, [[15 + reach, 25, 50 * FOOT]])
    wells = read(logs, collars=f"well,lon,lat,z (m),azimuth,dip / A,9,56,40,90,{dip}")
    x, _ = warp.transform(wells.crs, made_up.CRS, [wells.x[0], wells.ends[0, 0]], [wells.y[0], wells.ends[0, 1]])
    assert x[1] - x[0] == pytest.approx(reach * 0.9996, rel=1e-4)


def test_gaps_overlaps_and_empty_intervals_are_listed_by_well_and_row(cli, caplog):
    rows = "A,15,25,50,0,6,0 / A,15,25,50,4,10,1 / A,15,25,50,10,10,0 / B,55,25,50,0,2,1 / B,55,25,50,4,6,1"
    wells = read(f"well,x,y,z,from,to,facies / {rows}")
    assert "well A, rows 2 and 3, 4 to 6" in caplog.text
    assert [layer for layer, _, col in cells(wells) if col == 1] == [0, 1, 2, 3, 4]
    lines, _ = prepared(cli, "logs.csv --flaws flaws.csv")
    assert len(lines) == 4
    assert Path("flaws.csv").read_text("utf-8-sig").split()[1:] == [
        "overlap,A,3,2,4,6",
        "empty,A,4,,10,10",
        "gap,B,6,5,2,4",
    ]


KEY = "name,facies / clay,0 / sand,1 / sandy clay,0 / clayey sand,1 / *stone,2 / grav*,1 / fill, / 4,1"


@pytest.mark.parametrize(
    ("text", "facies"),
    [
        ("CLAY", "0"),
        ("coarse SANDS with some clay", "1"),
        ("stiff sandy clay; sand lenses", "0"),
        ("no sand. Clay", "0"),
        ("grey Siltstone - hard", "2"),
        ("fine gravels", "1"),
        ("old fill", ""),
        ("fill of sand", ""),
        ("4", "1"),
        ("bed 4", "bed 4"),
        ("sandy loam", "0"),
    ],
)
def test_the_facies_table_takes_keywords_and_wildcards(text, facies):
    assert read(f"x,y,description / 1,2,{text}", facies_table=KEY).values.tolist() == [facies]


def test_unknown_names_are_listed_at_once_and_drafted(cli):
    beds = [(0, 2, "topsoil"), (2, 4, "clay"), (4, 9, "=muck"), (9, 10, "Topsoil")]
    rows = [f"{made_up.WEST + 5},{made_up.SOUTH + 5},{top},{base},{name}" for top, base, name in beds]
    table("logs.csv", " / ".join(["x,y,from,to,lithology", *rows]))
    job = f"simulate rpafsim ti.tif -n 1 -o out.tif --wells logs.csv --facies-table {table('key.csv', 'a,b / clay,0')}"
    assert "'=muck' (5 m), 'topsoil' (3 m)" in cli(job, status=2)
    draft = Path("out_facies.csv").read_text("utf-8-sig")
    assert draft.splitlines() == [
        "metres,count,check,name,facies",
        "5,1,no soil or rock is named,'=muck,",
        "3,2,topsoil is none of the facies,topsoil,",
        ",,,clay,0",
    ]
    Path("out_facies.csv").write_text(filled := draft.replace("muck,", "muck,sand"))
    assert "out_facies-2.csv" in cli(job, status=2)
    assert Path("out_facies.csv").read_text() == filled
    cli(job.replace("key.csv", "out_facies.csv"))
    assert mpscore.read_ensemble("out.tif").values[0, 0, -1, 0] == 1


@pytest.mark.parametrize("collars", ["well,x,y,z,azimuth,dip / A,15,25,44,90,-45", "well,x,y / A,15,25"])
def test_the_prepared_layer_is_the_same_wells(cli, collars):
    logs = "well,from,to,lithology / A,0,6,brown clay / A,6,21,sand / A,21,23,granite"
    direct = read(logs, collars=collars, facies_table=KEY)
    lines, fields = prepared(cli, "logs.csv --collars collars.csv --facies-table facies_table.csv")
    assert (shapely.has_z(lines).all(), fields["well"].tolist(), fields["value"][:2].tolist()) == (
        True,
        ["A"] * 3,
        [0, 1],
    )
    assert "granite" in Path("out_facies.csv").read_text("utf-8-sig")
    assert cells(mpscore.read_wells("out.gpkg")) == cells(direct.subset([0, 1]))


AGS = """"GROUP","LOCA"
"HEADING","LOCA_ID","LOCA_NATE","LOCA_NATN","LOCA_GREF","LOCA_GL","LOCA_FDEP"
"UNIT","","m","m","","m","m"
"TYPE","ID","2DP","2DP","PA","2DP","2DP"
"DATA","BH1","415.00","525.00","OSGB","40.00","15.00"
"DATA","BH2","515.00","525.00","OSGB","40.00","10.00"

"GROUP","GEOL"
"HEADING","LOCA_ID","GEOL_TOP","GEOL_BASE","GEOL_DESC","GEOL_LEG"
"UNIT","","m","m","",""
"TYPE","ID","2DP","2DP","X","PA"
"DATA","BH1","0.00","6.00","Firm brown CLAY","201"
"DATA","BH1","6.00","15.00","Dense, fine SAND","401"
"DATA","BH2","0.00","10.00","Soft CLAY","201"

"GROUP","HORN"
"HEADING","LOCA_ID","HORN_TOP","HORN_BASE","HORN_ORNT","HORN_INCL"
"UNIT","","m","m","deg","deg"
"TYPE","ID","2DP","2DP","0DP","0DP"
"DATA","BH2","0.00","10.00","90","30"
"""


def test_ags4_brings_its_own_collars_and_survey():
    Path("site.ags").write_text(AGS)
    wells = mpscore.read_wells("site.ags", facies_table=table("key.csv", KEY))
    assert (stretches(wells), wells.values.tolist(), wells.crs) == ([*BEDS, [40, 35]], ["0", "1", "0"], "EPSG:27700")
    assert mpscore.read_wells("site.ags").values.tolist() == ["Firm brown CLAY", "Dense, fine SAND", "Soft CLAY"]


def test_las_samples_become_beds(cli):
    Path("logs").mkdir()
    for name, unit, scale in (("a", "M", 1), ("b", "F", 1 / FOOT)):
        header = f"~V\nVERS. 2.0 :\nWRAP. NO :\n~W\nNULL. -999.25 :\nWELL. {name} :\nX. 15 :\nY. {ord(name)} :\n"
        samples = [f"{(depth + 0.5) * scale} 80 {int(depth >= 6) if depth < 15 else -999.25}" for depth in range(16)]
        curves = f"EKB.{unit} {40 * scale} :\n~C\nDEPT.{unit} :\nGR.API :\nFACIES. :\n~A\n"
        Path(f"logs/{name}.las").write_text(header + curves + "\n".join(samples))
    lines, fields = prepared(cli, "logs")
    known = np.isfinite(fields["value"])
    elevations = shapely.get_coordinates(lines[known], include_z=True)[:, 2].reshape(-1, 2)
    np.testing.assert_allclose(elevations, 2 * BEDS, atol=1e-6)
    assert (fields["well"][known].tolist(), fields["value"][known].tolist()) == (list("aabb"), [0, 1, 0, 1])


@pytest.mark.parametrize(
    "content", ["x,y,z,facies / 15,25,35,1", "one / 4 / Xlocation / Ylocation / z / facies / 15 25 35 1"]
)
@pytest.mark.parametrize("name", ["wells.eas", "wells.log", "wells"])
def test_a_text_table_is_read_whatever_its_name(name, content):
    assert cells(mpscore.read_wells(table(name, content))) == {(7, 17, 1): 1}


def test_whole_coordinates_are_cells_on_a_grid_without_an_origin():
    steps = np.arange(4)
    placed = cells(mpscore.Wells(steps, steps, steps % 2, steps), mpscore.Grid((4, 4, 4)))
    assert placed == {(3 - step, 3 - step, step): step % 2 for step in range(4)}
