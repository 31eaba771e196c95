"""Where logs without a collar elevation hang, and what the report says of the logs."""

import re
from pathlib import Path

import numpy as np
import pytest

import mpscore
from tests import made_up
from tests.made_up import SOUTH, WEST

MODEL = "borehole-model logs.csv --like terrain.tif --setting sheets --layers 20 -n 2 --seed 1 -o out.tif"
BEDS = ((0, 14, "clay"), (14, 20, "sand"), (20, 30, "clay"))


def save_site(collar_of):
    """The ground is at 100, a contact at 90 and the base at 70. Four more bores stand outside."""
    for name, elevation in (("terrain", 100), ("contact", 90), ("base", 70)):
        made_up.save(f"{name}.tif", np.full((20, 20), elevation, np.float32))
    places = [(WEST + 25 + 50 * col, SOUTH + 25 + 50 * row) for col in range(5) for row in range(4)]
    rows = [[f"B{rank}", *place, collar_of(rank), *bed] for rank, place in enumerate(places) for bed in BEDS]
    made_up.save_rows("logs.csv", "well,x,y,z,from,to,facies", rows)


@pytest.mark.parametrize(
    ("collar_of", "flags", "message"),
    [
        (lambda rank: "" if rank == 0 else 100, "", "lies about 10 below the collars"),
        (lambda rank: "", "--terrain terrain.tif", "hang from the ground"),
    ],
)
def test_logs_do_not_sink_to_a_buried_contact(cli, collar_of, flags, message):
    save_site(collar_of)
    assert message in cli(f"{MODEL} --top-surface contact.tif --base-surface base.tif {flags}")
    assert np.flatnonzero(mpscore.read_ensemble("out.tif").values[0, :, 17, 2]).tolist() == list(range(4, 10))


def test_the_report_counts_the_bores_and_beds_in_the_model(cli):
    save_site(lambda rank: 100)
    cli(f"{MODEL} --top-surface contact.tif --base-surface base.tif --report report.html")
    page = Path("report.html").read_text("utf-8")
    assert "from 16 bores" in page
    assert re.search(r"7 thick \(clay\), 6 thick \(sand\)", page)


def test_an_inclined_hole_hangs_from_the_ground_at_its_collar(cli):
    slope = np.tile(100 + 2.0 * np.arange(20, dtype=np.float32), (20, 1))
    made_up.save("terrain.tif", slope), made_up.save("base.tif", slope - 120)
    made_up.save("volume.tif", np.repeat(made_up.channels(24)[None], 12, axis=0), made_up.LEGEND)
    grid = "--like terrain.tif --layers 12 --top-surface terrain.tif --base-surface base.tif"
    found = []
    for collar in ("", 102):
        made_up.save_rows(
            "logs.csv",
            "well,x,y,z,dip,azimuth,from,to,facies",
            [["B", WEST + 15, SOUTH + 95, collar, 30, 90, 100, 120, "sand"]],
        )
        cli(f"simulate rpafsim volume.tif --wells logs.csv {grid} -n 2 --seed 1 -o out.tif")
        found.append(mpscore.read_ensemble("out.tif").values)
    np.testing.assert_array_equal(*found)
    assert (found[0][:, 7, 10, 11] == 1).all()


def test_nothing_is_simulated_above_the_terrain(cli):
    made_up.save("terrain.tif", np.tile(np.where(np.arange(20) < 10, 8.0, 5.0).astype(np.float32), (20, 1)))
    made_up.save("volume.tif", np.repeat(made_up.channels(24)[None], 8, axis=0))
    cli("simulate rpafsim volume.tif --like terrain.tif --layers 8 --top 8 --terrain terrain.tif -n 1 -o out.tif")
    assert mpscore.read_ensemble("out.tif").values[0].count(axis=0)[0, [0, 19]].tolist() == [8, 5]
