"""Set up, with real environments and real pip, on a made-up core whose packages are empty wheels."""

import dataclasses
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from mpscore.catalog.tools import TOOLS
from plugin import interpreter
from plugin.engine import run_job, run_python
from plugin.environment import Builder
from plugin.host import Host
from plugin.interpreter import environment_folder, environment_python, find_interpreter
from plugin.pip_faults import explain_pip
from tests.platforms.stand_in import Feedback, QgsProcessingException
from tests.systems import ON_WINDOWS, posix_only, windows_only

REAL = Path(sys._base_executable)


def lay_out(root, *files):
    for file in files:
        (root / file).parent.mkdir(parents=True, exist_ok=True)
        (root / file).touch()


def host_in(root, system, prefix, executable, **variables):
    variables = {name: str(root / folder) for name, folder in variables.items()}
    return Host(system, root / prefix, root / executable, (3, 12), root / "home", variables, root)


def found(host):
    return [python.relative_to(host.root).as_posix() for python in host.pythons()]


def test_on_osgeo4w_its_real_python_comes_first_and_no_launcher_counts(tmp_path):
    own, installed = "QGIS/apps/Python312/python.exe", "local/Programs/Python/Python3{}/python.exe"
    others = [installed.format(13), installed.format(9), "home/miniforge3/python.exe"]
    lay_out(tmp_path, own, *others, "QGIS/bin/o4w_env.bat", "QGIS/bin/python.exe", "local/WindowsApps/python.exe")
    host = host_in(tmp_path, "windows", "QGIS/apps/Python312", "QGIS/bin/qgis-bin.exe", LOCALAPPDATA="local")
    host.variables["PATH"] = os.pathsep.join(str(tmp_path / folder) for folder in ("QGIS/bin", "local/WindowsApps"))
    assert found(host) == [own, *others]
    assert [host.libraries_of(python) for python in host.pythons()] == [tmp_path / "QGIS/bin", None, None, None]


@pytest.mark.parametrize("inside", ["MacOS/python", "MacOS/bin/python3"])
def test_on_macos_neither_the_bundles_python_nor_apples_counts(tmp_path, inside):
    bundle = "Applications/Maps.app/Contents"
    lay_out(tmp_path, f"{bundle}/{inside}", "usr/bin/python3")
    host = host_in(tmp_path, "macos", f"{bundle}/Frameworks", f"{bundle}/MacOS/QGIS", PATH="usr/bin")
    assert (host.qgis_python(), found(host)) == (tmp_path / bundle / inside, [])
    with pytest.raises(QgsProcessingException, match=r"python\.org, or with Homebrew"):
        Builder(host, Feedback()).set_up(None, [])
    others = [
        "Library/Frameworks/Python.framework/Versions/3.12/bin/python3",
        "opt/homebrew/bin/python3.13",
        "opt/homebrew/bin/python3.9",
        "home/opt/anaconda3/bin/python3",
    ]
    lay_out(tmp_path, *others, "opt/homebrew/bin/python3.13-config")
    assert found(host) == others


def pretend(path, answer):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\necho {answer}\n")
    path.chmod(0o755)


def add_wheel(folder, name, code="", modules=()):
    with zipfile.ZipFile(folder / f"{name}-1-py3-none-any.whl", "w") as wheel:
        wheel.writestr(f"{name}/__init__.py", code)
        for module, text in dict(modules).items():
            wheel.writestr(f"{name}/{module}.py", text)
        wheel.writestr(f"{name}-1.dist-info/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\n")
        wheel.writestr(f"{name}-1.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        wheel.writestr(f"{name}-1.dist-info/RECORD", "")


@pytest.fixture
def wheels(tmp_path_factory, monkeypatch):
    core, folder = tmp_path_factory.mktemp("core"), tmp_path_factory.mktemp("hjul æ")
    lay_out(core, "mpscore/__init__.py", "requirements/core.txt")
    (core / "mpscore" / "__main__.py").write_text("import stratum")
    for name, package in (("core", "stratum"), ("gan", "torch"), ("cluster", "distributed")):
        (core / "requirements" / f"{name}.txt").write_text(package)
    (core / "requirements" / "formats.txt").write_text("")
    add_wheel(folder, "stratum")
    add_wheel(folder, "distributed")
    monkeypatch.setattr(interpreter, "ROOT", core)
    for name in [name for name in os.environ if name.startswith("PIP_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    return folder


@pytest.fixture
def host(tmp_path):
    """Its only Python is QGIS's."""
    return dataclasses.replace(Host.here(), home=tmp_path, variables={}, root=tmp_path)


def set_up(host, wheels, *extras, base=None, **more):
    feedback = Feedback()
    Builder(host, feedback, str(wheels)).set_up(base, extras, **more)
    return feedback.messages + feedback.warnings


def loads(module):
    return run_python(find_interpreter(), ["-c", f"import {module}"], Feedback(), print) == 0


@posix_only
def test_in_flatpak_unfit_pythons_are_named_and_passed_over(tmp_path, wheels):
    host = host_in(tmp_path, "flatpak", "usr", "app/bin/qgis")
    pretend(tmp_path / "usr/bin/python3.12", "python 12 linux-x86_64 True False")
    pretend(tmp_path / "home/miniconda3/bin/python3", "python 9 linux-x86_64 True True")
    pretend(tmp_path / "home/anaconda3/bin/python3", "python 11 linux-i686 False True")
    with pytest.raises(QgsProcessingException, match=r"(?s)lacks the modules.* 3\.9, .*32 bits.*Miniforge") as caught:
        set_up(host, wheels)
    assert "Debian" not in str(caught.value)
    lay_out(tmp_path, "home/.pyenv/versions/3.11.0/bin/pip")
    (tmp_path / "home/.pyenv/versions/3.11.0/bin/python3").symlink_to(REAL)
    set_up(host, wheels)
    assert loads("stratum")


def test_a_failed_extra_or_a_bad_choice_leaves_the_core_working(host, wheels, tmp_path):
    (wheels / "torch-1.tar.gz").write_text("source, which pip must not try to build")
    with pytest.raises(QgsProcessingException, match=r"is ready.*GAN could not.*no wheel of torch for Python 3"):
        set_up(host, wheels, "gan", "cluster", save_to=str(tmp_path / "saved"))
    assert loads("stratum, distributed")
    assert sorted(name.split("-")[0] for name in os.listdir(tmp_path / "saved")) == ["distributed", "stratum"]

    add_wheel(wheels, "torch", "raise OSError('c10.dll is missing')")
    with pytest.raises(QgsProcessingException, match=r"GAN do not load: OSError: c10\.dll") as caught:
        set_up(host, wheels, "gan")
    assert ("Redistributable" in str(caught.value)) == ON_WINDOWS

    next(wheels.glob("stratum*")).unlink()
    for base, cause in ((wheels / "torch-1.tar.gz", "does not run as a Python"), (REAL, "no wheel of stratum.*\nSave")):
        with pytest.raises(QgsProcessingException, match=cause):
            set_up(host, wheels, base=base)
        assert loads("stratum, distributed")


@pytest.mark.parametrize("is_online", [True, False])
def test_modflow_is_fetched_to_where_the_core_looks_or_the_message_says_how_to_get_it(host, wheels, is_online):
    fetch = "import pathlib, sys; pathlib.Path(sys.argv[1], sys.argv[-1]).write_text(' '.join(sys.argv[2:]))"
    interpreter.requirements("flow").write_text("flopy")
    add_wheel(wheels, "flopy", modules={"utils/get_modflow": fetch if is_online else "raise SystemExit('no route')"})
    if is_online:
        set_up(host, wheels, with_modflow=True)
        assert (environment_folder() / "modflow/bin/mf6").read_text() == "--repo modflow6 --subset mf6"
    else:
        with pytest.raises(QgsProcessingException, match=r"is ready.*could not be fetched \(no route\).*usgs\.gov"):
            set_up(host, wheels, with_modflow=True)
    assert loads("stratum, flopy")


def test_a_format_without_a_wheel_costs_only_that_format(host, wheels, tmp_path):
    interpreter.requirements("formats").write_text("absent>=1  # AGS4\nreader  # LAS\n")
    add_wheel(wheels, "reader")
    messages = set_up(host, wheels, save_to=str(tmp_path / "saved"))
    assert "Everything but AGS4 will work" in str(messages)
    assert loads("stratum, reader")
    assert sorted(name.split("-")[0] for name in os.listdir(tmp_path / "saved")) == ["reader", "stratum"]


def test_after_an_upgrade_the_environment_is_made_anew_with_its_extras(host, wheels, monkeypatch):
    monkeypatch.setenv("PYTHONEXECUTABLE", str(wheels / "python3.exe"))
    assert "MB on disk" in set_up(host, wheels, "cluster")[0]
    assert not any("Making" in message for message in set_up(host, wheels))

    if ON_WINDOWS:  # the launcher stays, and points to nothing
        (environment_folder() / "pyvenv.cfg").write_text("home = C:\\QGIS 3.34\\apps\\Python312\n")
    else:
        environment_python().unlink()
        environment_python().symlink_to("/gone/python3")
    with pytest.raises(QgsProcessingException, match=r"upgrade of QGIS\. Run .* Set up"):
        run_job(find_interpreter(), TOOLS["objects"](kind="lobes", output="out.tif"), Feedback())
    set_up(host, wheels)
    assert loads("stratum, distributed")
    assert os.listdir(environment_folder().parent) == ["environment"]


@windows_only
def test_an_environment_on_osgeo4w_finds_the_libraries_in_its_bin(tmp_path, wheels):
    own = tmp_path / "QGIS/apps/Python311"
    shutil.copytree(REAL.parent, own, ignore=shutil.ignore_patterns("site-packages", "tcl", "test", "__pycache__"))
    lay_out(tmp_path, "QGIS/bin/o4w_env.bat")
    for library in (own / "DLLs").glob("lib[sc]*.dll"):
        library.rename(tmp_path / "QGIS/bin" / library.name)
    assert subprocess.run([own / "python.exe", "-c", "import ssl"], capture_output=True).returncode == 1
    set_up(host_in(tmp_path, "windows", own, "QGIS/bin/qgis-bin.exe"), wheels)
    assert loads("ssl, stratum")


def test_the_size_is_stated_first_and_a_full_disk_is_found_before_the_download(host, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: shutil._ntuple_diskusage(10**9, 0, 10**8))
    with pytest.raises(QgsProcessingException, match="has 100 MB free"):
        Builder(dataclasses.replace(host, system="windows"), feedback := Feedback()).set_up(None, ["gan"])
    assert feedback.messages == ["The download is up to 440 MB, and the packages take up to 1760 MB on disk."]


NONE = (
    "ERROR: Could not find a version that satisfies the requirement torch>=2.6 (from versions: {})\n"
    "ERROR: No matching distribution found for torch>=2.6"
)
RETRY = "WARNING: Retrying (Retry(total=0)) after connection broken by '{}': /simple/torch/\n"


@pytest.mark.parametrize(
    ("output", "cause", "lies_with_python"),
    [
        (NONE.format("2.2.2"), "no build of torch>=2.6 for Python 3.12 (macosx-13-x86_64)", True),
        (RETRY.format("ReadTimeoutError") + NONE.format("2.2.2"), "no build of torch", True),
        (RETRY.format("NewConnectionError(getaddrinfo failed)") + NONE.format("none"), "could not be reached", False),
        (RETRY.format("ProxyError(407)") + NONE.format("none"), "proxy did not", False),
        (RETRY.format("SSLError([SSL: CERTIFICATE_VERIFY_FAILED])") + NONE.format("none"), "PIP_CERT", False),
        (RETRY.format("SSLError(the SSL module is not available.)") + NONE.format("none"), "module ssl", True),
        ("ERROR: Could not install packages due to an OSError: [Errno 28] No space left", "disk is full", False),
        ("HINT: this system does not have Windows Long Path support enabled.", "too long", False),
        ("ERROR: Could not install packages due to an OSError: [WinError 5] Access", "in use", False),
        ("ERROR: something new", "pip failed: something new", False),
    ],
)
def test_the_network_is_blamed_only_where_it_failed(output, cause, lies_with_python):
    fault = explain_pip(output, "Python 3.12 (macosx-13-x86_64)", None)
    assert (cause in fault.message, fault.lies_with_python) == (True, lies_with_python), fault.message
