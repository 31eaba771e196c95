"""Outputs, names and command lines, where systems differ."""

import json
import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest

import mpscore
from mpscore.io import outputs
from mpscore.model import system
from mpscore.native import cache as kernel_cache
from tests import made_up
from tests.systems import ON_WINDOWS, posix_only, windows_only

EARLIER = {name: f"earlier {name}" for name in ("a.tif", "a.tif.aux.xml", "b.ref", "b_top.ref", "c.gpkg", "c.gpkg-wal")}


def contents():
    return {name: Path(name).read_text() for name in os.listdir() if name != "ti.tif"}


@pytest.fixture
def lock(folder, monkeypatch):
    """Holds a file as another program would: really on Windows, and elsewhere by refusing to move it."""
    monkeypatch.setattr(outputs, "_PAUSES", (0,))
    held, replace = {}, os.replace

    def refusing(source, target):
        if held.keys() & {Path(source).name, Path(target).name}:
            raise PermissionError(13, "in use")
        replace(source, target)

    if not ON_WINDOWS:
        monkeypatch.setattr(os, "replace", refusing)
    yield lambda name: name in held or held.update({name: open(name)})  # noqa: SIM115
    for file in held.values():
        file.close()


def write_all(meanwhile):
    for name, text in EARLIER.items():
        Path(name).write_text(text)
    with outputs.staged(["a.tif", "b.ref", "c.gpkg"]) as drafts:
        for draft in (*map(Path, drafts.values()), Path(drafts["b.ref"]).with_name("b_top.ref")):
            draft.write_text(f"new {draft.name}")
        meanwhile()


def test_new_files_replace_the_earlier_ones_and_their_sidecars_go(folder):
    write_all(lambda: None)
    assert contents() == {name: f"new {name}" for name in ("a.tif", "b.ref", "b_top.ref", "c.gpkg")}


@pytest.mark.parametrize("locked", ["a.tif", "b.ref", "b_top.ref", "c.gpkg"])
def test_a_lock_at_the_end_keeps_the_result_and_all_earlier_files(lock, locked):
    Path("c-2.gpkg").write_text("taken")
    with pytest.raises(outputs.KeptElsewhereError, match=f"{locked} is in use") as caught:
        write_all(lambda: lock(locked))
    assert caught.value.kept == {"a.tif": "a-3.tif", "b.ref": "b-3.ref", "c.gpkg": "c-3.gpkg"}
    kept = {"a-3.tif": "new a.tif", "b-3.ref": "new b.ref", "b-3_top.ref": "new b_top.ref", "c-3.gpkg": "new c.gpkg"}
    assert contents() == {**EARLIER, **kept, "c-2.gpkg": "taken"}


def test_a_result_under_another_name_stops_a_script(lock):
    Path("out.tif").write_text("earlier")
    with pytest.raises(mpscore.InputError, match=r"kept as .*out-2\.tif"):
        mpscore.run(
            "gosim", training_image="ti.tif", realizations=2, output="out.tif", progress=lambda _: lock("out.tif")
        )
    assert (len(mpscore.read_ensemble("out-2.tif")), Path("out.tif").read_text()) == (2, "earlier")


@windows_only
def test_an_output_in_use_is_found_before_the_work(cli, lock):
    Path("out.tif").write_text("earlier")
    Path("out.tif.aux.xml").write_text("statistics")
    lock("out.tif")
    said = cli("simulate gosim ti.tif -o out.tif", status=2)
    assert ("out.tif is in use" in said, "Seed" in said) == (True, False)
    assert contents() == {"out.tif": "earlier", "out.tif.aux.xml": "statistics"}


@windows_only
@pytest.mark.parametrize("name", ["run 12:30.tif", "what?.tif", "aux.tif"])
def test_a_name_that_windows_forbids_is_refused_before_the_work(cli, name):
    said = cli("simulate gosim ti.tif -o", name, status=2)
    assert (name[:3] in said, "Seed" in said, contents()) == (True, False, {})


def test_a_folder_that_denies_writing_gets_one_try(cli, monkeypatch):
    tries = []

    def deny(path, **_):
        tries.append(path)
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(Path, "touch", deny)
    assert "Permission denied. Choose another folder" in cli("simulate gosim ti.tif -o out.tif", status=2)
    assert len(tries) == 1
    assert kernel_cache._cache_root(Path.cwd()).endswith("kernels")
    assert len(tries) == 2


@posix_only
def test_an_output_is_made_in_its_folder_and_so_takes_on_its_permissions(folder):
    with outputs.staged(["out.txt"]) as drafts:
        Path(drafts["out.txt"]).touch(0o600)
    Path("plain.txt").touch()
    assert stat.S_IMODE(os.stat("out.txt").st_mode) == stat.S_IMODE(os.stat("plain.txt").st_mode)


def test_any_name_can_be_printed_to_a_pipe_with_a_code_page(folder):
    environment = {**os.environ, "PYTHONIOENCODING": "cp1252"}
    done = made_up.run_command("convert", "ti.tif", "Łódź.vtk", env=environment, errors="replace")
    assert (done.returncode, "\\u0141" in done.stdout, Path("Łódź.vtk").exists()) == (0, True, True), done.stderr


WORDS = ["plain", "C:\\a b\\", "a.gpkg|layername=b", "1=sand & 'silt'", 'say "x" \\"y', "%PATH%", "5\\%", "^(a)<b>", ""]


def test_a_command_line_comes_through_the_systems_shell_unchanged(folder):
    Path("words.py").write_text("import json, sys; print(json.dumps(sys.argv[1:]))")
    line = system.shell_line([sys.executable, "words.py", *WORDS])
    assert json.loads(subprocess.run(line, shell=True, capture_output=True, check=True).stdout) == WORDS


def test_cmd_gets_double_quotes():
    quoted = [system.quote_for_cmd(word) for word in ("C:\\maps\\ti.tif", "a b\\", "a|b", "5% sand")]
    assert quoted == ["C:\\maps\\ti.tif", '"a b\\\\"', '"a|b"', '"5"%" sand"']


def test_the_users_text_is_not_expanded(folder):
    done = made_up.run_command("simulate", "gosim", "ti.tif", "-n", 1, "-o", "out.tif", "--legend", "1=%PATH% $PATH")
    assert done.returncode == 0, done.stderr
    assert mpscore.read_ensemble("out.tif").legend[1].name == "%PATH% $PATH"
