import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import mpscore
from mpscore.images.dead_ends import find_dead_ends, usual_width
from tests import made_up, worlds

pytest.importorskip("torch")
from safetensors.numpy import load_file, save_file

pytestmark = pytest.mark.xdist_group("gan")
TINY = {"crop": "32x32", "channels": 8, "batch": 8, "seed": 1, "threads": 1}


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gan")
    made_up.save(folder / "ti.tif", made_up.channels() * 5 + 2, {7: made_up.LEGEND[1]})
    job = {
        "training_image": folder / "ti.tif",
        "output": folder / "model.safetensors",
        "samples": folder / "samples.png",
        **TINY,
    }
    return (
        folder / "model.safetensors",
        mpscore.run("train-gan", steps=5, **job),
        mpscore.run("train-gan", steps=300, resume=True, **job),
    )


def test_training_goes_on_from_its_checkpoint_and_improves_the_patterns(trained):
    model, early, late = trained
    assert (early["steps_done"], late["steps_done"]) == (5, 305)
    assert late["pattern"] < early["pattern"] / 2
    assert Path(late["samples"]).read_bytes().startswith(b"\x89PNG")
    ensemble = mpscore.simulate(mpscore.Gan(), model, grid=mpscore.Grid((70, 150)), realizations=3, seed=1)
    assert (ensemble.legend[7], set(ensemble.values.ravel())) == (made_up.LEGEND[1], {2, 7})
    assert made_up.angle_between(made_up.direction(ensemble.values), 0) < 15


def test_conditioning_meets_more_wells_and_mending_the_rest(trained, folder):
    cells = made_up.scattered((48, 48), 14)
    wells = made_up.wells_at(made_up.channels(48, seed=2) * 5 + 2, cells, made_up.site(48, 48))
    np.savetxt(
        "wells.csv", np.column_stack([wells.x, wells.y, wells.values]), "%d", ",", header="x,y,facies", comments=""
    )
    made_up.save("mask.tif", (np.indices((48, 48))[0] < 47).astype(np.uint8))
    job = {
        "training_image": trained[0],
        "like": "mask.tif",
        "wells": "wells.csv",
        "value": "facies",
        "seed": 1,
        "output": "out.tif",
    }
    met = []
    for iterations in (0, 60):
        met.append(mpscore.run("gan", realizations=4, iterations=iterations, **job)["wells_met"])
        fields = mpscore.read_ensemble("out.tif").values
        assert (fields[(..., *cells)] == wells.values).all()
        assert made_up.lone_fraction(fields, cells) == 0
    assert met[0] < 0.8 < 0.9 < met[1]
    mpscore.run("gan", realizations=1, iterations=60, mask="mask.tif", **job)
    [alone] = mpscore.read_ensemble("out.tif")
    assert alone.mask[0].all(axis=1).tolist() == [False] * 47 + [True]
    assert (alone == fields[0]).all()


@pytest.mark.parametrize("network", ["paper", "positional", "convolutional"])
def test_the_networks_learn_from_a_3d_library(cli, network):
    cli("objects ramp --size 16x16x8 -n 8 -o library.tif")
    cli(f"train-gan library.tif --network {network} --steps 2 --channels 2 --batch 2 --threads 1 -o model.safetensors")
    assert all(np.isfinite(tensor).all() for tensor in load_file("model.safetensors").values())
    cli("simulate gan model.safetensors -n 2 -o out.tif")
    ensemble = mpscore.read_ensemble("out.tif")
    assert (ensemble.values.shape, ensemble.legend[2].name) == ((2, 8, 16, 16), "shoal")
    larger = cli(
        "simulate gan model.safetensors -n 1 --size 20x20x9 -o out.tif", status=2 * (network != "convolutional")
    )
    assert ("grids of 16x16x8 only" in larger) == (network != "convolutional")


def test_a_volume_of_channels_gets_a_generator_whose_channels_do_not_end(cli):
    image = worlds.stacked_rivers((24, 80, 80), np.random.default_rng(0))
    made_up.save("rivers.tif", image)
    assert "network is channels" in cli("train-gan rivers.tif --steps 3 --batch 2 --seed 1 -o model.safetensors")
    cells = (np.arange(12), np.full(12, 20), np.full(12, 30))
    wells, site = made_up.wells_at(image[:12, :60, :60], cells), mpscore.Grid((12, 60, 60))
    field = mpscore.simulate(mpscore.Gan(), "model.safetensors", grid=site, wells=wells, realizations=1, seed=1)[0]
    assert (field[cells] == wells.values).all()
    assert 0.15 < field.mean() < 0.5
    assert len(find_dead_ends(field == 1, usual_width(image == 1))) <= 1
    assert made_up.angle_between(made_up.direction(field), made_up.direction(image)) < 15
    assert "no volume" in cli("train-gan ti.tif --network channels -o flat.safetensors", status=2)


def test_the_published_training_has_no_critic(cli):
    for flag, has_critic in (("--paper", False), ("--network paper", True)):
        cli(f"train-gan ti.tif {flag} --crop 16x16 --steps 2 --channels 2 --batch 2 -o model.safetensors")
        assert any("critic" in name for name in load_file("model.safetensors.checkpoint")) == has_critic


def test_wrong_files_are_refused(cli, trained):
    shutil.copy(trained[0], "model.safetensors")
    assert "Make one with `train-gan`" in cli("simulate gan ti.tif -o out.tif", status=2)
    assert "Use one of: " in cli("simulate gosim model.safetensors -o out.tif", status=2)
    assert "gan cannot take --rotation" in cli("simulate gan model.safetensors --rotation 5 -o out.tif", status=2)
    assert "without --resume" in cli("train-gan ti.tif --resume -o new.safetensors", status=2)
    save_file(load_file("model.safetensors"), "newer.safetensors", {"mpscore": json.dumps({"format": 2})})
    assert "newer version" in cli("simulate gan newer.safetensors -o out.tif", status=2)
    Path("model.safetensors").write_bytes(trained[0].read_bytes()[:999])
    assert "damaged" in cli("simulate gan model.safetensors -o out.tif", status=2)


@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("train-gan ti.tif -o m.safetensors", 2),
        ("simulate gan m.safetensors -o a.tif", 2),
        ("simulate vqmps ti.tif -o a.tif", 0),
    ],
)
def test_without_torch_only_the_gan_asks_for_it(folder, line, status):
    Path("m.safetensors").touch()
    code = "import sys; sys.modules['torch'] = None; from mpscore.cli import main; main()"
    done = subprocess.run([sys.executable, "-c", code, *line.split()], capture_output=True, text=True)
    assert (done.returncode, "run Set up with 'GAN' ticked" in done.stderr) == (status, status == 2)


def test_wells_move_a_draws_proportions_only_as_far_as_they_tell_of_them():
    import torch

    from mpscore.methods.gan.statistics import WellsUpdate
    from mpscore.model.problem import HardData

    def draws(proportions):
        sand = np.random.default_rng(0).random((len(proportions), 1, 40, 40)) < proportions[:, None, None, None]
        return torch.tensor(np.stack([~sand, sand], 1), dtype=torch.float32)

    wells = HardData(np.column_stack(made_up.scattered((40, 40), 60)), np.ones(60, np.uint8))
    alike, unlike = draws(np.full(64, 0.3)), draws(np.linspace(0.05, 0.55, 64))
    assert WellsUpdate(wells, [alike])(alike)[:, 0, 1].mean() == pytest.approx(0.32, abs=0.02)
    assert WellsUpdate(wells, [unlike])(alike)[:, 0, 1].mean() > 0.8
