"""Coordinates, held against their CRS and its scale."""

from collections.abc import Iterator

import numpy as np

from mpscore.io.projection import areal_scale, is_distorted, map_unit_of, metres_per_unit, parse_crs, unit_name
from mpscore.library.bores import nearest_apart
from mpscore.library.checks.collars import Collars
from mpscore.library.checks.findings import Finding
from mpscore.model.grid import Grid
from mpscore.model.problem import Array

# Bores stand no nearer than so many metres, nor than this part of their depth.
_MIN_SPACING, _MIN_SPACING_IN_DEPTHS = 0.3, 0.01
_MIN_BORES = 3
_STRAY = 8.0  # times the distance from the middle within which three bores in four stand


def places_in_metres(collars: Collars) -> Array:
    places = np.column_stack([collars.x, collars.y])
    if not (collars.crs and np.isfinite(places).any()):
        return places
    return np.asarray(places * metres_per_unit(collars.crs, float(np.clip(np.nanmedian(collars.y), -90, 90))))


def are_stray(places: Array) -> Array:
    """Which lie so far from the others that a coordinate must be mistyped."""
    distances = np.linalg.norm(places - np.median(places, axis=0), axis=1)
    return np.asarray(distances > _STRAY * max(np.quantile(distances, 0.75, method="higher"), 1e-9))


def check_coordinates(collars: Collars, places: Array) -> Iterator[Finding]:
    placed = np.flatnonzero(np.isfinite(places).all(axis=1))
    if not len(placed):
        return
    crs, x, y = collars.crs, float(np.median(collars.x[placed])), float(np.median(collars.y[placed]))
    near, fault = f"x and y, near {x:.7g} and {y:.7g},", None
    if unit_name(crs) == "degrees":
        if abs(x) > 360 or abs(y) > 90:
            fault = f"{near} are no longitudes and latitudes. Check their order, and --wells-crs"
    elif _is_beyond_zone(crs, x, y):
        swapped = not _is_beyond_zone(crs, y, x)
        remedy = "They seem to be swapped (--x-field, --y-field)" if swapped else "Check --wells-crs"
        fault = f"{near} lie far outside their CRS's zone. {remedy}"
    elif len(placed) >= _MIN_BORES and (depth := collars.usual_length / collars.metre):
        spacing = np.median(nearest_apart(places[placed])[0])
        if 0 < spacing < max(min(_MIN_SPACING, depth / 10), _MIN_SPACING_IN_DEPTHS * depth):
            fault = f"the bores are {depth:.3g} deep and stand {spacing:.3g} apart. {near} look like " + (
                "degrees. Give their CRS, such as EPSG:4326, as --wells-crs"
                if abs(x) <= 360 and abs(y) <= 90
                else "kilometres. Give them in the map's unit"
            )
    if fault:
        yield Finding("coordinates", "error", collars.source, fault, placed, np.full(len(placed), np.nan))
    elif len(stray := placed[are_stray(places[placed])]):
        text = "the position is far from all others for {bores}. Check it"
        distances = np.linalg.norm(places[stray] - np.median(places[placed], axis=0), axis=1) * collars.metre
        yield Finding("far from all others", "note", collars.source, text, stray, distances)


def _is_beyond_zone(crs: str | None, x: float, y: float) -> bool:
    """A transverse Mercator is only used where it is nearly true to scale."""
    if not (crs and map_unit_of(crs) and parse_crs(crs).to_dict().get("proj") in ("utm", "tmerc")):
        return False
    return is_distorted(crs, x, y) or not np.isfinite(areal_scale(crs, x, y)[0])


def check_scale(grid: Grid) -> Iterator[Finding]:
    if grid.transform and is_distorted(grid.crs, *grid.middle):
        text = (
            f"its CRS gives areas {areal_scale(grid.crs, *grid.middle)[0]:.3g} times their size here. Volumes allow "
            "for that, but cell sizes and distances are not true lengths. Prefer a local CRS, such as UTM"
        )
        yield Finding("scale", "warning", "The grid", text)
