import configparser
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import mpscore
from mpscore.catalog.tools import TOOLS
from tests.made_up import ROOT, copy_compiled_kernels
from tools.build_zip import build_zip


def python(*words, **options):
    done = subprocess.run([sys.executable, *map(str, words)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_the_package_installs_and_runs_outside_the_checkout(folder, way):
    """Its dependencies come from the tests' environment; Set up's test installs those afresh."""
    source = folder / "source"
    source.mkdir()
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    for name in ("mpscore", "requirements"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    # The search for packages must keep out of plain folders: one in build/ links to the whole disk.
    (source / "mpscore_notes").mkdir()
    (source / "mpscore_notes" / "note.py").touch()
    if way == "wheel":
        python("-m", "pip", "wheel", "--no-deps", source)
        [package] = folder.glob("*.whl")
    else:
        for words in ("init -q", "add .", "-c user.name=test -c user.email=test commit -qm source"):
            subprocess.run(["git", *words.split()], cwd=source, check=True)
        package = f"git+{source.as_uri()}"
    python("-m", "pip", "install", "--no-deps", "--no-compile", "--target", "site", package)
    assert not Path("site/mpscore_notes").exists()
    assert {"py.typed", "signatures.pyi"} <= set(os.listdir("site/mpscore"))
    copy_compiled_kernels(folder / "site")
    installed = {"env": {**os.environ, "PYTHONPATH": str(folder / "site")}}
    assert python("-c", "import mpscore; print(mpscore.__file__)", **installed).startswith(str(folder / "site"))
    python("site/bin/mpscore", "simulate", "auto", "ti.tif", "-n", 2, "-o", "out.tif", **installed)
    python("site/bin/mpscore", "compare", "ti.tif", "out.tif", "-o", "report.html", **installed)
    assert "2 realizations" in Path("report.html").read_text()


@pytest.fixture(scope="module")
def plugin(tmp_path_factory):
    folder = tmp_path_factory.mktemp("zip")
    build_zip(folder / "plugin.zip", author="Given author", tracker=None)
    assert (folder / "plugin.zip").stat().st_size < 25e6
    with zipfile.ZipFile(folder / "plugin.zip") as archive:
        archive.extractall(folder / "unpacked")
    [top] = (folder / "unpacked").iterdir()
    return top


def test_the_zip_meets_the_repositorys_rules(plugin):
    assert {"__init__.py", "metadata.txt", "LICENSE"} <= set(os.listdir(plugin))
    assert {file.suffix for file in plugin.rglob("*") if file.is_file()} == {
        "",
        ".py",
        ".pyi",
        ".typed",
        ".txt",
        ".svg",
        ".png",
        ".html",
        ".model3",
    }
    metadata = configparser.ConfigParser()
    metadata.read(plugin / "metadata.txt")
    general = metadata["general"]
    assert (general["version"], general["author"], general["qgisMaximumVersion"]) == (
        mpscore.__version__,
        "Given author",
        "4.99",
    )
    packages = re.findall(
        r"^[\w-]+",
        "".join((ROOT / "requirements" / f"{name}.txt").read_text() for name in ("core", "formats")),
        re.MULTILINE,
    )
    assert [name for name in packages if name not in general["about"]] == []


def test_the_zip_passes_bandit(plugin):
    assert "No issues identified" in python("-m", "bandit", "-r", plugin)


def test_every_help_page_and_what_it_links_to_is_in_the_zip(plugin):
    manual = plugin / "core" / "help"
    assert {f"{tool.page}.html" for tool in TOOLS.values()} <= set(os.listdir(manual))
    for page in manual.glob("*.html"):
        for target, anchor in re.findall(r'(?:href|src)="([^"#]*)#?([^"]*)"', page.read_text()):
            content = (manual / (target or page.name)).read_bytes()
            assert not anchor or f'id="{anchor}"'.encode() in content, f"{page.name}: {target}#{anchor}"
