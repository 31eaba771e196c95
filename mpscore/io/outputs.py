"""Outputs that appear whole and together, or not at all."""

import contextlib
import filecmp
import itertools
import logging
import os
import shutil
import tempfile
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from mpscore.io.geopackage import add_layer, layer_to_add
from mpscore.model import system
from mpscore.model.errors import InputError

log = logging.getLogger(__name__)

# GDAL would apply the old file's statistics and overviews to the new one, and SQLite its journal.
_STALE_SIDECARS = (".aux.xml", ".ovr", "-wal", "-shm", "-journal")
# Seconds between tries. A virus scanner holds a file for a moment, and QGIS or Excel for good.
_PAUSES = (0.1, 0.3, 0.6)
_RELEASE = "Remove its layer from QGIS, or close the program that has it open"


class KeptElsewhereError(InputError):
    """The work is done, but an earlier file could not be replaced. `kept` maps each output to its new path."""

    def __init__(self, message: str, kept: Mapping[str, str]) -> None:
        super().__init__(message)
        self.kept = kept


def check_writable(path: str) -> None:
    folder = Path(path).absolute().parent
    try:
        if not folder.is_dir():
            raise InputError(f"{path} cannot be written: the folder {folder} does not exist. Create it first.")
        if Path(path).is_dir():
            raise InputError(f"{path} is a folder. Give a file name.")
        if not system.is_file_name(Path(path).name):
            raise InputError(f"{path} is not a name that Windows allows for a file. Choose another.")
        system.try_writing(folder)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another folder.") from error
    for pause in (*_PAUSES, None):
        if not system.is_held_open(path):
            break
        if pause is None:
            raise InputError(f"{path} is in use, and cannot be replaced. {_RELEASE}, or choose another output.")
        time.sleep(pause)
    if system.is_protected(path):
        raise InputError(f"{path} is read-only. Allow writing to it, or choose another output.")


@contextlib.contextmanager
def staged(paths: Iterable[str], layers: dict[str, str] | None = None) -> Iterator[dict[str, str]]:
    """Yields a draft path for each path, and puts the drafts in place if the block succeeds.

    Drafts lie in the temporary folder, so that even a killed run leaves nothing beside its outputs.
    Files that the block writes next to a draft go with it; their names must start with the draft's stem.
    A GeoPackage keeps its other layers, and `layers` then learns the name of the new one, by path.
    """
    paths = list(paths)
    for path in paths:
        check_writable(path)
    with tempfile.TemporaryDirectory(prefix="mpscore-", ignore_cleanup_errors=True) as stage:
        drafts = {path: Path(stage, str(number), Path(path).name) for number, path in enumerate(paths)}
        for draft in drafts.values():
            draft.parent.mkdir()
        arrivals: dict[Path, Path] = {}  # by the name that each is to have
        owners: dict[Path, str] = {}
        try:
            yield {path: str(draft) for path, draft in drafts.items()}
            joining = {
                path: name for path, draft in drafts.items() if draft.exists() and (name := layer_to_add(draft, path))
            }
            for path, draft in drafts.items():
                for file in [] if path in joining else sorted(draft.parent.iterdir()):
                    target = Path(path).with_name(file.name)
                    _check_side_file(file, target, path)
                    arrivals[target], owners[target] = _hidden_beside(target, "part"), path
                    # A copy takes on its folder's permissions. A moved file would stay private to its owner.
                    shutil.copyfile(file, arrivals[target])
                    with contextlib.suppress(OSError):
                        file.unlink()
            for path, name in joining.items():
                add_layer(drafts[path], path, name)
                log.info("%s keeps its other layers, and the result is its layer %r", path, name)
            if layers is not None:
                layers.update(joining)
            try:
                _replace_together(arrivals)
            except _LockedError as locked:
                kept = _keep_elsewhere(arrivals, owners)
                raise KeptElsewhereError(
                    f"{locked} is in use, so the earlier files stay as they were, and the result is kept as "
                    f"{', '.join(kept.values())}. {_RELEASE}, before you write to it again.",
                    kept,
                ) from locked
        except OSError as error:
            if not paths:
                raise
            raise InputError(
                f"{', '.join(paths)} could not be written: {error.strerror or error}. Check that its folder and "
                f"{tempfile.gettempdir()} have free space."
            ) from error
        finally:
            for arrival in arrivals.values():
                _remove(arrival)


def _check_side_file(file: Path, target: Path, path: str) -> None:
    """Unless the output itself is being replaced, a file that has the name of one of its parts is someone else's."""
    is_stale = target.name.endswith(_STALE_SIDECARS)
    if target.is_file() and not (os.path.exists(path) or is_stale or filecmp.cmp(file, target, shallow=False)):
        raise InputError(f"{path} comes with {target.name}, which exists already. Choose another name, or move that.")


class _LockedError(Exception):
    """Its text is the file that could not be replaced."""


def _hidden_beside(target: Path, suffix: str) -> Path:
    return target.with_name(f".{uuid.uuid4().hex[:12]}.{suffix}")


def _remove(file: Path) -> None:
    try:
        file.unlink(missing_ok=True)
    except OSError as error:
        log.warning("%s is out of date, but could not be deleted (%s). Delete it yourself", file, error.strerror)


def _move(source: Path, target: Path) -> None:
    for pause in _PAUSES:
        with contextlib.suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(pause)
    return os.replace(source, target)


def _replace_together(arrivals: Mapping[Path, Path]) -> None:
    """Earlier files are set aside until all new ones are in place, so that each step can be undone."""
    done: list[tuple[Path, Path]] = []
    earlier = []
    try:
        for count, (target, arrival) in enumerate(arrivals.items(), 1):
            steps = [(arrival, target)]
            if count < len(arrivals) and target.is_file():  # nothing can fail after the last
                earlier.append(_hidden_beside(target, "old"))
                steps.insert(0, (target, earlier[-1]))
            for step in steps:
                _move(*step)
                done.append(step)
    except BaseException as error:
        for source, destination in reversed(done):
            _move(destination, source)
        if isinstance(error, OSError):
            raise _LockedError(target) from error
        raise
    sidecars = {Path(f"{target}{suffix}") for target in arrivals for suffix in _STALE_SIDECARS}
    for file in (*earlier, *(sidecars - arrivals.keys())):
        if os.path.exists(file):
            _remove(file)


def _keep_elsewhere(arrivals: Mapping[Path, Path], owners: Mapping[Path, str]) -> dict[str, str]:
    """`out.tif` becomes `out-2.tif`, with the first number that is free for all of the files."""

    def numbered(target: Path, number: int) -> Path:
        stem = Path(owners[target]).stem
        return target.with_name(f"{stem}-{number}{target.name.removeprefix(stem)}")

    number = next(n for n in itertools.count(2) if not any(numbered(target, n).exists() for target in arrivals))
    for target, arrival in arrivals.items():
        _move(arrival, numbered(target, number))
    return {path: str(numbered(target, number)) for target, path in owners.items() if target == Path(path)}


def free_path_beside(path: str, subject: str, extension: str) -> str:
    """For a file that the user has not named, and that must replace none."""
    stem = os.path.splitext(path)[0]
    names = (f"{stem}_{subject}{f'-{number}' * (number > 1)}{extension}" for number in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))
