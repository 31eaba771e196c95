"""What a command has learnt serves the next, and never changes a result."""

import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

import mpscore
from mpscore.io.snapshot import Snapshot, read_snapshot
from mpscore.library import learned_files
from tests import made_up

USED_AGAIN = "is used again"


@pytest.fixture
def learned(folder, monkeypatch):
    monkeypatch.setenv("MPSCORE_LEARNED", str(folder / "learned"))
    return folder / "learned"


def values(path="out.tif"):
    return mpscore.read_ensemble(path).values


@pytest.mark.parametrize("method", ["vqmps", "snesim", "gosim", "rpafsim", "filtersim", "dispat"])
@pytest.mark.parametrize("shape", [(1, 64, 64), (12, 32, 32)])
def test_other_wells_seed_and_grid_use_it_and_get_what_a_cold_run_gives(cli, learned, monkeypatch, method, shape):
    is_continuous = shape[0] == 1 and method not in ("vqmps", "snesim")
    made_up.save("ti.tif", image := made_up.smooth(shape) if is_continuous else made_up.blobs(shape))
    wells = made_up.wells_at(image, made_up.scattered((shape[0], 20, 20), 9), made_up.site(20, 20, shape[0]))
    rows = zip(wells.x, wells.y, wells.x * 0 if wells.z is None else wells.z, wells.values, strict=True)
    made_up.save_rows("wells.csv", "x,y,z,value", rows)
    second = (
        f"simulate {method} ti.tif --size 30x24x{shape[0]} --wells wells.csv --value value -n 2 --seed 2 -o out.tif"
    )
    assert USED_AGAIN not in cli(f"simulate {method} ti.tif -n 1 --seed 1 -o first.tif")
    said, warm = cli(second), values()
    assert USED_AGAIN in said
    Path("out.tif").unlink()
    monkeypatch.setenv("MPSCORE_LEARNED", "empty")
    assert set(cli(second).splitlines()) == {line for line in said.splitlines() if USED_AGAIN not in line}
    np.testing.assert_array_equal(values(), warm)


def test_another_image_or_setting_is_learnt_anew(cli, learned):
    line = "simulate rpafsim ti.tif -n 1 -o out.tif"
    cli(line)
    assert USED_AGAIN not in cli(line, "--template", "12x12")
    image = made_up.channels(64)
    image[0, 0] ^= 1
    made_up.save("ti.tif", image, made_up.LEGEND)
    assert USED_AGAIN not in cli(line)


@pytest.mark.parametrize("damage", [lambda text: b"", lambda text: text[:-99], lambda text: text[:-99] + b"x" * 99])
def test_a_damaged_file_is_replaced(cli, learned, damage):
    line = "simulate vqmps ti.tif -n 1 --seed 1 -o out.tif"
    cli(line)
    first, [file] = values(), learned.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert USED_AGAIN not in cli(line)
    np.testing.assert_array_equal(values(), first)
    assert USED_AGAIN in cli(line)


def test_a_folder_that_cannot_be_written_is_no_fault(cli, learned):
    learned.write_text("a file")
    cli("simulate vqmps ti.tif -n 1 -o out.tif")
    assert learned.read_text() == "a file"


def test_the_least_used_files_and_those_of_killed_runs_go_and_no_others(learned, monkeypatch):
    monkeypatch.setattr(learned_files, "MAX_BYTES", 25_000)
    files = learned_files.LearnedFiles()
    for key in "ab":
        files.write(key, np.zeros(1000))
    for name in ("killed.learned-part", "mine.txt", "a.learned", "b.learned"):
        (learned / name).touch()
        os.utime(learned / name, (1e9, 1e9))
    assert files.read("a") is not None
    files.write("c", np.zeros(1500))
    files.write("too large", np.zeros(4000))
    assert sorted(file.name for file in learned.iterdir()) == ["a.learned", "c.learned", "mine.txt"]


def test_two_runs_share_it(learned):
    line = ["simulate", "vqmps", "ti.tif", "-n", "1", "--seed", "1", "-o"]
    runs = [subprocess.Popen(made_up.command(*line, f"{name}.tif"), stderr=subprocess.DEVNULL) for name in "ab"]
    assert [run.wait(300) for run in runs] == [0, 0]
    np.testing.assert_array_equal(values("a.tif"), values("b.tif"))
    assert [file.suffix for file in learned.iterdir()] == [".learned"]


@pytest.mark.parametrize("method", ["vqmps", "gosim", "rpafsim", "dispat"])
def test_a_usual_run_imports_no_slow_package(folder, method):
    made_up.save_rows(
        "wells.csv", "x,y,facies", [[made_up.WEST + x, made_up.SOUTH + x, int(x == 50)] for x in (50, 250, 450)]
    )
    line = ["simulate", method, "ti.tif", "--wells", "wells.csv", "-n", "1", "-o", "out.tif"]
    made_up.run_command(*line)  # compiling imports them
    done = made_up.run_command(*line, env={**os.environ, "PYTHONPROFILEIMPORTTIME": "1", "MPSCORE_LEARNED": "empty"})
    assert done.returncode == 0
    assert not re.findall(r"\| +(scipy\.(?:special|linalg|fft|ndimage)|sklearn|matplotlib|torch)$", done.stderr, re.M)


def test_a_snapshot_keeps_layout_and_sharing_and_takes_no_foreign_object(tmp_path, monkeypatch):
    turned = np.arange(24.0).reshape(2, 3, 4).transpose(1, 2, 0)
    Snapshot({1: (turned, turned), "one": np.float32(1.5), "none": np.zeros((0, 3))}).write(path := tmp_path / "file")
    found = read_snapshot(path)
    assert found[1][0] is found[1][1]
    assert (found[1][0].strides, found[1][0].tolist()) == (turned.strides, turned.tolist())
    assert (type(found["one"]), found["one"], found["none"].shape) == (np.float32, 1.5, (0, 3))
    with pytest.raises(TypeError):
        Snapshot(print)
    monkeypatch.setattr(Snapshot, "_node", lambda *_: ["object", "mpscore.io.snapshot", "Path", None])
    Snapshot([]).write(path)
    with pytest.raises(ValueError, match="no class of ours"):
        read_snapshot(path)
