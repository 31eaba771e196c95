"""Where a model came from: each input's layer, source and checksum."""

import hashlib
import logging
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mpscore.catalog import parameters as kinds
from mpscore.catalog.declaration import Tool
from mpscore.io.paths import locate
from mpscore.io.tables import read_table
from mpscore.io.vector_maps.features import is_ogr_layer
from mpscore.model.errors import InputError
from mpscore.model.options import split_options

log = logging.getLogger(__name__)

Source = dict[str, str]


def sources_of(job: Tool) -> list[Source]:
    """The `parameter`, `label`, `path`, `layer`, `source` and `sha256` of each input, and `features` of a layer."""
    told, sources = {entry["path"]: entry for entry in job.sources}, []
    for parameter, path in _inputs(job):
        file, options = split_options(path)
        about = {"parameter": parameter.name, "label": parameter.label, "path": path}
        about |= {"layer": options.get("layername") or Path(file).stem, "source": path}
        about |= {key: text for key, text in told.get(path, {}).items() if key in ("layer", "source")}
        sources.append(about | _checksums(path))
    return sources


def check_unchanged(job: Tool) -> None:
    """For a job that has run before."""
    paths = {path for _, path in _inputs(job)}
    earlier = [entry for entry in job.sources if "sha256" in entry and entry["path"] in paths]
    for entry in earlier:
        if not os.path.exists(split_options(entry["path"])[0]) and entry.get("source") != entry["path"]:
            raise InputError(
                f"{entry['path']} is gone. It held the layer {entry.get('layer')!r}, from {entry.get('source')}. "
                "Run the job again from that layer."
            )
    for entry in earlier:
        if _content(entry) != _content(_checksums(entry["path"])):
            log.warning("%s has changed since the job first ran, so the result will not be the same", entry["path"])


def changed_inputs(earlier: Sequence[Source], now: Sequence[Source]) -> list[str]:
    """The flags of those that differ in content, wherever they were read from."""

    def contents(sources: Sequence[Source], name: str) -> list[str | None]:
        return [_content(entry) for entry in sources if entry.get("parameter") == name]

    names = dict.fromkeys(entry.get("parameter", "") for entry in (*now, *earlier)) if earlier else {}
    return ["--" + name.replace("_", "-") for name in names if contents(earlier, name) != contents(now, name)]


def _inputs(job: Tool) -> list[tuple[kinds.Path, str]]:
    declared = job.parameters()
    return [
        (parameter, path)
        for name, value in job.changed().items()
        if isinstance(parameter := declared[name], kinds.Path)
        and not isinstance(parameter, kinds.Output | kinds.Folder)
        for path in parameter.paths(value)
    ]


def _content(entry: Source) -> str | None:
    return entry.get("features") or entry.get("sha256")


def _checksums(path: str) -> Source:
    """A GeoPackage changes with any of its layers, and a shapefile is several files, so their features count."""
    file, digest = Path(locate(path).file), hashlib.sha256()
    for part in sorted(filter(Path.is_file, file.iterdir())) if file.is_dir() else [file]:
        with part.open("rb") as opened:
            while block := opened.read(1 << 20):
                digest.update(block)
    return {"sha256": digest.hexdigest(), **({"features": _of_features(path)} if is_ogr_layer(path) else {})}


def _of_features(path: str) -> str:
    import shapely

    table = read_table(path)
    digest = hashlib.sha256(repr(table.crs).encode())
    for name, cells in table.columns.items():
        digest.update(repr((name, np.asarray(cells).tolist())).encode())
    if table.geometries is not None:
        digest.update(b"".join(shape or b"-" for shape in shapely.to_wkb(table.geometries, byte_order=1)))
    return digest.hexdigest()
