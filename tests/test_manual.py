"""The manual's `sh` and `python` examples, run page by page on the sample data. `console` blocks are only shown."""

import re
import shlex
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely

import mpscore
from tests import made_up

PAGES = sorted((made_up.ROOT / "help").glob("*.md"))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def commands(page, program):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith(f"{program} ")]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    for kind in ("2d", "3d", "drawn"):
        mpscore.run("sample-data", kind=kind, output=folder)
    made_up.save_shapes(folder / "axes.gpkg", [shapely.LineString([(570_000, 6_230_200), (572_000, 6_231_700)])])
    for name, source in (("resistivity", "site"), ("porosity", "channels")):
        facies = mpscore.read_raster(folder / f"{source}.tif")
        replace(facies, values=facies.values + made_up.smooth(facies.values.shape) / 3, legend={}).write(
            folder / f"{name}.tif"
        )
    (folder / "rock.csv").write_text("facies,PERMX,PORO\nmud,0.1,0.05\nchannel,800,0.28\n")
    (folder / "collars.csv").write_text("well,x,y,z\nB1,570500,6230500,9.5\n")
    (folder / "logs.csv").write_text("well,from,to,lithology\nB1,0,4,mud\nB1,4,7.5,channel\n")
    (folder / "survey.csv").write_text("well,depth,dip,azimuth\nB1,0,-90,0\nB1,7,-80,45\n")
    (folder / "words.csv").write_text("name,facies\nmud,mud\nchan*,channel\n")
    return folder


@pytest.fixture
def at_the_site(site, folder):
    shutil.copytree(site, folder, dirs_exist_ok=True)


def outputs_of(words):
    return [
        word.rpartition("=")[2]
        for word in words
        if re.search(r"\.(tif|html|csv|gpkg|png|vtk|grdecl|ref|nc|safetensors)$", word)
    ]


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page, "mpscore")], ids=lambda page: page.stem)
def test_the_commands_run(at_the_site, cli, page):
    for words in commands(page, "mpscore"):
        cli(
            "",
            *words,
            *(
                ["--steps", 3, "--threads", 1]
                if words[0] == "train-gan"
                else ["--iterations", 2]
                if "gan" in words
                else []
            ),
        )
        assert all(Path(name).exists() for name in outputs_of(words))


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.stem)
def test_the_python_runs(at_the_site, page):
    exec("".join(blocks(page, "python")), {})
    np.testing.assert_allclose(mpscore.read_raster("probability.tif").values.sum(axis=0), 1, rtol=1e-6)


def test_the_qgis_process_commands_run(at_the_site, qgis):
    shown = commands(made_up.ROOT / "help" / "scripting.md", "qgis_process")
    assert len(shown) >= 3
    for words in shown:
        done = qgis.call(*words)
        assert done.returncode == 0, done.stderr
        assert all(Path(name).exists() for name in outputs_of(words))
