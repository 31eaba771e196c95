"""Outputs that appear whole and together, or not at all."""

import contextlib
import os
import shutil
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path

from mpscore.model.errors import InputError

# GDAL would apply the old file's statistics and overviews to the new one.
_STALE_SIDECARS = (".aux.xml", ".ovr")


def check_writable(path: str) -> None:
    folder = Path(path).absolute().parent
    if not folder.is_dir():
        raise InputError(f"{path} cannot be written: the folder {folder} does not exist. Create it first.")
    if Path(path).is_dir():
        raise InputError(f"{path} is a folder. Give a file name.")
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another folder.") from error


@contextlib.contextmanager
def staged(paths: Iterable[str]) -> Iterator[dict[str, str]]:
    """Yields a draft path for each path, and moves the drafts into place if the block succeeds.

    Drafts lie in the temporary folder, so that even a killed run leaves nothing beside its outputs.
    Files that the block writes next to a draft move with it.
    """
    paths = list(paths)
    for path in paths:
        check_writable(path)
    with tempfile.TemporaryDirectory(prefix="mpscore-") as stage:
        drafts = {path: Path(stage, str(number), Path(path).name) for number, path in enumerate(paths)}
        for draft in drafts.values():
            draft.parent.mkdir()
        moves: dict[Path, Path] = {}
        try:
            yield {path: str(draft) for path, draft in drafts.items()}
            for path, draft in drafts.items():
                for file in draft.parent.iterdir():
                    arrival = Path(path).with_name(f".{uuid.uuid4().hex}.part")
                    moves[arrival] = Path(path).with_name(file.name)
                    shutil.move(file, arrival)
            for arrival, target in moves.items():
                for suffix in _STALE_SIDECARS:
                    Path(f"{target}{suffix}").unlink(missing_ok=True)
                os.replace(arrival, target)
        except OSError as error:
            if not paths:
                raise
            raise InputError(
                f"{', '.join(paths)} could not be written: {error.strerror or error}. Check that its folder and "
                f"{tempfile.gettempdir()} have free space, and that no other program holds the file open."
            ) from error
        finally:
            for arrival in moves:
                arrival.unlink(missing_ok=True)
