"""Resuming, extending, and clusters."""

import os
import signal
import socket
from pathlib import Path

import numpy as np
import pytest

import mpscore
from mpscore.workflows import resuming
from tests import made_up

dask, distributed = pytest.importorskip("dask"), pytest.importorskip("distributed")
JOB = {"training_image": "ti.tif", "size": "60x50", "threads": 1}


def values(path):
    return mpscore.read_ensemble(path).values


def stop_at(fraction):
    def progress(done):
        if done > fraction:
            raise KeyboardInterrupt

    return progress


def test_an_interrupted_run_goes_on_with_its_seed(folder, monkeypatch, caplog):
    monkeypatch.setattr(resuming, "_LONG_RUN", 0)
    made_up.save("mask.tif", made_up.channels(64, seed=1))
    job = {**JOB, "mask": "mask.tif", "realizations": 60}
    with pytest.raises(KeyboardInterrupt):
        mpscore.run("vqmps", **job, output="out.tif", progress=stop_at(0.6))
    assert sorted(os.listdir()) == ["mask.tif", "ti.tif"]
    with caplog.at_level("INFO", "mpscore"):
        seed = mpscore.run("vqmps", **job, output="out.tif", resume=True)["seed_used"]
    [count] = [record.args[0] for record in caplog.records if "there already" in record.msg]
    assert 20 < count < 40
    assert not list(Path(os.environ["MPSCORE_CACHE"]).rglob("*.field"))
    mpscore.run("vqmps", **job, output="whole.tif", seed=seed)
    np.testing.assert_array_equal(values("out.tif").filled(), values("whole.tif").filled())


def test_a_finished_ensemble_is_extended_only_by_the_same_job(cli):
    cli("simulate rpafsim ti.tif -n 2 --seed 3 -o out.tif")
    assert "2 realizations are there already" in cli("simulate rpafsim ti.tif -n 5 --resume -o out.tif")
    cli("simulate rpafsim ti.tif -n 5 --seed 3 -o whole.tif")
    assert "already has 5" in cli("simulate rpafsim ti.tif -n 3 --resume -o out.tif", status=2)
    assert "cannot be extended" in cli("simulate rpafsim ti.tif -n 6 --probes 2 --resume -o out.tif", status=2)
    cli("simulate rpafsim ti.tif -n 5 --resume -o out.tif")
    made_up.save("ti.tif", made_up.channels(64, seed=9))
    assert "cannot be extended" in cli("simulate rpafsim ti.tif -n 6 --resume -o out.tif", status=2)
    np.testing.assert_array_equal(values("out.tif"), values("whole.tif"))


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as running:
        yield running


on_a_cluster = pytest.mark.xdist_group("cluster")
noisy = pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")


@on_a_cluster
@noisy
@pytest.mark.parametrize("method", ["vqmps", "gosim", "dispat"])
def test_a_cluster_gives_what_a_local_run_gives(folder, cluster, method):
    Path("wells.csv").write_text(f"x,y,facies\n{made_up.WEST + 55},{made_up.SOUTH + 55},1\n")
    job = {**JOB, "wells": "wells.csv", "realizations": 7, "seed": 2}
    mpscore.run(method, **job, output="local.tif")
    mpscore.run(method, **job, output="spread.tif", scheduler=cluster.scheduler_address)
    np.testing.assert_array_equal(values("spread.tif"), values("local.tif"))


@on_a_cluster
@noisy
def test_a_cluster_gives_the_capture_zone_of_a_local_run(cli, cluster, mf6, monkeypatch):
    monkeypatch.setenv("MPSCORE_MODFLOW", mf6)
    with distributed.Client(cluster.scheduler_address) as client:
        client.run(lambda: os.environ.update(MPSCORE_MODFLOW=mf6))
    made_up.save_rows("pumping.csv", "x,y,rate", [[made_up.WEST + 405, made_up.SOUTH + 305, 20]])
    cli("simulate rpafsim ti.tif -n 3 --seed 1 -o model.tif")
    flow = "flow model.tif --thickness 10 --conductivity 0=1,1=20 --porosity 0.25 --gradient 0.002 --towards 90"
    cli(f"{flow} --pumping pumping.csv -o local.tif")
    cli(f"{flow} --pumping pumping.csv -o spread.tif --scheduler {cluster.scheduler_address}")
    local, spread = (mpscore.read_raster(name).values for name in ("local.tif", "spread.tif"))
    assert len(np.unique(local)) == 4
    np.testing.assert_array_equal(spread, local)


@on_a_cluster
@noisy
def test_a_worker_may_be_killed_on_the_way(folder, cluster):
    victims = [worker.pid for worker in cluster.workers.values()]

    def kill_one(done):
        if done > 0.3 and len(victims) == 2:
            os.kill(victims.pop(), getattr(signal, "SIGKILL", signal.SIGTERM))

    job = {**JOB, "realizations": 80, "seed": 2}
    mpscore.run("vqmps", **job, output="spread.tif", scheduler=cluster.scheduler_address, progress=kill_one)
    mpscore.run("vqmps", **job, output="local.tif")
    assert len(victims) == 1
    np.testing.assert_array_equal(values("spread.tif"), values("local.tif"))


@on_a_cluster
@noisy
def test_a_slow_realization_is_waited_for(folder, cluster):
    mpscore.run(
        "gosim",
        training_image="ti.tif",
        size="700x700",
        realizations=1,
        output="out.tif",
        scheduler=cluster.scheduler_address,
    )
    assert values("out.tif").shape == (1, 1, 700, 700)


@noisy
def test_a_scheduler_that_is_not_there_is_named(cli):
    with socket.socket() as unanswering, dask.config.set({"distributed.comm.timeouts.connect": "0.3s"}):
        unanswering.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswering.getsockname()[1]}"
        assert f"No Dask scheduler answers at {address}" in cli(
            f"simulate vqmps ti.tif -o out.tif --scheduler {address}", status=2
        )
