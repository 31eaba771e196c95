import json
import os
import shlex
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
import rasterio

import mpscore
from mpscore.catalog.tools import TOOLS
from mpscore.model import limits
from tests import made_up
from tests.made_up import SOUTH, WEST
from tests.systems import ON_WINDOWS, posix_only


def test_the_command_and_python_agree(cli):
    cli("simulate vqmps ti.tif -o out.tif -n 3 --seed 4 --neighbours 20")
    ensemble = mpscore.simulate(mpscore.Vqmps(neighbours=20), mpscore.read_raster("ti.tif"), realizations=3, seed=4)
    stored = mpscore.read_ensemble("out.tif")
    np.testing.assert_array_equal(stored.values, ensemble.values)
    assert stored.legend == made_up.LEGEND
    ensemble.probabilities().write("probability.tif")
    np.testing.assert_allclose(mpscore.read_raster("probability.tif").values[1], ensemble.values.mean(axis=0)[0])


def test_an_ensemble_holds_its_job_with_the_drawn_seed(cli):
    assert "Seed " in cli("simulate snesim ti.tif -o first.tif -n 2 --size 30x20")
    cli("run first.tif -o again.tif")
    np.testing.assert_array_equal(mpscore.read_ensemble("first.tif").values, mpscore.read_ensemble("again.tif").values)


def test_bands_run_through_the_layers_of_each_realization(cli):
    made_up.save("volume.tif", made_up.blobs((6, 20, 20)))
    cli("simulate vqmps volume.tif -o out.tif -n 2 --size 12x10x3 --top 40 --thickness 2")
    with rasterio.open("out.tif") as dataset:
        assert dataset.descriptions[2:4] == ("realization 1, layer 3", "realization 2, layer 1")
    grid = mpscore.read_ensemble("out.tif").grid
    assert (grid.shape, grid.top, grid.thickness) == ((3, 10, 12), 40, 2)


@pytest.mark.parametrize(
    ("options", "bounds"),
    [
        ("", (WEST, SOUTH, WEST + 640, SOUTH + 640)),
        ("--size 30x20", (WEST, SOUTH, WEST + 300, SOUTH + 200)),
        ("--extent 100,200,400,295 --cell-size 10 --crs EPSG:25833", (100, 195, 400, 295)),
        ("--like small.tif", (WEST, SOUTH, WEST + 90, SOUTH + 70)),
    ],
)
def test_ways_to_give_the_grid(cli, options, bounds):
    made_up.save("small.tif", np.zeros((7, 9)))
    assert "Warning" not in cli(f"simulate vqmps ti.tif -o out.tif -n 1 {options}")
    with rasterio.open("out.tif") as dataset:
        assert tuple(dataset.bounds) == bounds
        assert dataset.crs.to_epsg() == (25833 if "--crs" in options else 25832)


def test_another_cell_size_is_warned_of(cli):
    assert "cells of 10 x 10 and the grid of 5 x 5" in cli(
        "simulate vqmps ti.tif -o o.tif --extent 0,0,50,50 --cell-size 5"
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent.tif -o out.tif", "absent.tif does not exist"),
        ("text.tif -o out.tif", "text.tif cannot be read as a raster"),
        ("ti.tif -o nowhere/out.tif", "nowhere does not exist"),
        ("ti.tif -o ti.tif", "Choose another output"),
        ("ti.tif -o out.png", "ends in .tif"),
        ("ti.tif -o out.tif -n 0", "'0' is not a whole number from 1"),
        ("ti.tif -o out.tif --size 10", "is not a size"),
        ("ti.tif -o out.tif --size 99999x99999", "the limit is"),
        ("ti.tif -o out.tif --size 9x9 --like ti.tif", "more than once"),
        ("ti.tif -o out.tif --cell-size 3", "belong to an extent"),
        ("ti.tif -o out.tif --extent 0,0,9,9 --crs EPSG:1", "not a known CRS"),
        ("ti.tif -o out.tif --size 9x9x9 --rotation 5", "cannot be used with a volume from 2D images"),
        ("porosity.tif -o out.tif", "snesim cannot take a continuous training image. Use one of: "),
        ("porosity.tif -o out.tif --type categorical", "must be whole numbers"),
        ("ti.tif -o out.tif --value facies", "without wells"),
        ("ti.tif -o out.tif --wells wells.csv --value rock", "no field 'rock'"),
        ("ti.tif -o out.tif --wells wells.csv --value facies", "1 lie outside the grid"),
    ],
)
def test_bad_input_gets_one_message_and_loses_nothing(cli, arguments, message):
    made_up.save("porosity.tif", made_up.smooth((20, 20)))
    Path("text.tif").write_text("no raster")
    Path("wells.csv").write_text("x,y,facies\n1,2,0\n")
    Path("out.tif").write_text("earlier")
    before = sorted(os.listdir())
    assert message in cli(f"simulate snesim {arguments}", status=2)
    assert (sorted(os.listdir()), Path("out.tif").read_text()) == (before, "earlier")


def test_a_job_file_with_spaces_and_accents_runs_from_another_folder(folder):
    site = folder / "Århus søndre é"
    site.mkdir()
    Path("ti.tif").rename(site / "billede ø.tif")
    parameters = {"training_image": "billede ø.tif", "output": "résultat 1.tif", "realizations": 2}
    (site / "job.json").write_text(json.dumps({"format": 1, "tool": "vqmps", "parameters": parameters}))
    done = made_up.run_command("run", site / "job.json", cwd="/")
    assert done.returncode == 0, done.stderr
    assert len(mpscore.read_ensemble(site / "résultat 1.tif")) == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("{", "not valid JSON"),
        ("[]", "holds no job"),
        ('{"format": 2, "tool": "vqmps", "parameters": {}}', "Upgrade"),
        ('{"format": 1, "tool": "kriging", "parameters": {}}', "'kriging'"),
        ('{"format": 1, "tool": "vqmps", "parameters": {"sead": 1}}', "Did you mean 'seed'"),
        ('{"format": 1, "tool": "vqmps", "parameters": {"training_image": 3}}', "3 is not"),
    ],
)
def test_a_bad_job_file_is_explained(cli, content, message):
    Path("job.json").write_text(content)
    assert message in cli("run job.json", status=2)


@posix_only
def test_the_logged_command_is_the_same_job(cli):
    legend = {"1": "sand, 'fine' $HOME#010203"}
    job = TOOLS["vqmps"](
        training_image="ti.tif", output="a b.tif", legend=legend, size=[9, 8], median_filter=True, seed=1
    )
    cli("", *shlex.split(job.command_line())[1:])
    ensemble = mpscore.read_ensemble("a b.tif")
    assert TOOLS["vqmps"](**ensemble.job["parameters"]).values() == job.values()
    assert ensemble.legend[1] == ("sand, 'fine' $HOME", "#010203")


STOPS = [("SIGTERM", 1)] if ON_WINDOWS else [("SIGINT", 130), ("SIGTERM", 130), ("SIGKILL", -9)]


@pytest.mark.parametrize(("how", "status"), STOPS)
def test_an_interrupted_run_leaves_the_earlier_result(folder, tmp_path_factory, how, status):
    Path("out.tif").write_text("earlier")
    job = made_up.command("simulate", "vqmps", "ti.tif", "-o", "out.tif", "-n", 60_000, "--size", "500x500")
    environment = {**os.environ, "TMPDIR": str(tmp_path_factory.mktemp("drafts"))}
    with subprocess.Popen(job, stderr=subprocess.PIPE, text=True, env=environment) as process:
        next(line for line in process.stderr if "Codebooks" in line)
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(0.3)
        process.send_signal(getattr(signal, how))
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == status
    assert (sorted(os.listdir()), Path("out.tif").read_text()) == (["out.tif", "ti.tif"], "earlier")


@posix_only
@pytest.mark.parametrize("limit", [3000, 40_000])
def test_a_full_disk_leaves_the_earlier_result(folder, limit, monkeypatch):
    import resource

    # Python would keep the bytecode that the limit cut short, and every later import of that module would fail.
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")

    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    Path("out.tif").write_text("earlier")
    done = made_up.run_command("objects", "lobes", "-o", "out.tif", "-n", 20 + limit // 500, preexec_fn=fill_disk)
    assert (done.returncode, "Traceback" in done.stderr, "free space" in done.stderr) == (2, False, True), done.stderr
    assert (sorted(os.listdir()), Path("out.tif").read_text()) == (["out.tif", "ti.tif"], "earlier")


def test_limits_are_checked_before_the_work(cli, monkeypatch):
    monkeypatch.setattr(limits, "usable_memory", lambda: 10**9)
    assert "GB, and this computer has 1.0" in cli("simulate gosim ti.tif -o out.tif --size 9000x9000", status=2)
    assert "65535 bands" in cli("simulate vqmps ti.tif -o out.tif --size 9x9x9 -n 9000", status=2)
    assert "at most 1024 cells" in cli("simulate vqmps ti.tif -o out.tif --template 99x99", status=2)
    made_up.save("many.tif", np.arange(100).reshape(10, 10))
    assert "at most 64" in cli("simulate vqmps many.tif -o out.tif --type categorical", status=2)
