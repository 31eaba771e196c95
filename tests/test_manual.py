"""The manual's `sh` and `python` examples, run page by page on the sample data. `console` blocks are only shown."""

import doctest
import inspect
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
    for kind in ("2d", "3d", "drawn", "study"):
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
        shorter = {"train-gan": ["--steps", 3, "--threads", 1], "borehole-model": ["-n", 8]}
        cli("", *words, *shorter.get(words[0], ["--iterations", 2] if "gan" in words else []))
        assert all(Path(name).exists() for name in outputs_of(words))


def python_of(name):
    exec("".join(blocks(made_up.ROOT / "help" / name, "python")), names := {})
    return names


def test_the_python_on_files_runs(at_the_site):
    assert [page.name for page in PAGES if blocks(page, "python")] == ["python.md", "scripting.md"]
    python_of("scripting.md")
    np.testing.assert_allclose(mpscore.read_raster("probability.tif").values.sum(axis=0), 1, rtol=1e-6)


def test_the_study_in_python_writes_no_file_and_finds_what_it_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = python_of("python.md")
    assert not list(tmp_path.iterdir())
    assert (study["validation"].best, study["calibration"].is_informative) == (0, True)
    assert study["error"](study["with_survey"]) < study["error"](study["ensemble"]) < study["truth"].var()
    assert "Every well is honoured." in study["quality"].verdicts["with the survey"]
    assert study["low"] < study["high"]


PUBLIC = [one for name in mpscore.__all__ if inspect.isfunction(one := getattr(mpscore, name))]


@pytest.mark.parametrize("function", [*PUBLIC, mpscore.Model.simulate], ids=lambda one: one.__qualname__)
def test_each_docstring_has_arguments_results_and_an_example_that_runs(at_the_site, function):
    text, own = inspect.getdoc(function), inspect.signature(function).parameters
    assert all(f"\n{heading}:\n" in text for heading in ("Args", "Returns", "Example"))
    assert function is mpscore.read_wells or all(f"\n    {name}:" in text for name in own if name != "self")
    image = mpscore.read_raster("ti.tif")
    wells = made_up.wells_at(image.values[0], made_up.scattered((64, 64), 40), image.grid)
    given = {"mpscore": mpscore, "image": image, "grid": image.grid, "wells": wells, "resistivity": image.values + 1.5}
    given |= {"model": mpscore.learn(mpscore.Rpafsim(), image), "logs": "beds.csv"}
    made_up.save_rows("beds.csv", "well,x,y,from,to,facies", made_up.log_rows(made_up.blobs((12, 20, 20)), 12))
    example = doctest.DocTestParser().get_doctest(text, given, function.__name__, None, 0)
    assert doctest.DocTestRunner().run(example) == (0, len(example.examples))


def test_the_qgis_process_commands_run(at_the_site, qgis):
    shown = commands(made_up.ROOT / "help" / "scripting.md", "qgis_process")
    assert len(shown) >= 3
    for words in shown:
        done = qgis.call(*words)
        assert done.returncode == 0, done.stderr
        assert all(Path(name).exists() for name in outputs_of(words))
