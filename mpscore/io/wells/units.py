"""Feet and metres."""

import logging
from typing import NamedTuple

from mpscore.io.headings import METRES
from mpscore.io.wells.fields import Fields
from mpscore.io.wells.limits import Limits
from mpscore.io.wells.options import WellOptions
from mpscore.io.wells.sites import Sites
from mpscore.model.errors import InputError

log = logging.getLogger(__name__)


class Units(NamedTuple):
    """In metres. The wells come out in `vertical`."""

    limits: float
    elevations: float
    vertical: float
    stated: bool  # or else all is taken to be in the grid's unit


def name_of(metres: float) -> str:
    return next((name for name, size in METRES.items() if abs(size / metres - 1) < 1e-4), f"units of {metres:g} m")


def settle_units(fields: Fields, limits: Limits | None, sites: Sites, options: WellOptions, map_unit: float) -> Units:
    """An unmarked length is in the unit of the other kind, unless that one is foreign to the map."""
    for name in limits.columns if limits and options.depth_unit == "auto" else ():
        fields.check_unit_of_length(name)
    marked = {unit for name in (limits.columns if limits else ()) if (unit := fields.unit(name)) in METRES}
    if limits and len(marked) > 1 and options.depth_unit == "auto":
        raise InputError(
            f"{fields.source}: {' and '.join(map(repr, limits.columns))} differ in unit. Give --depth-unit."
        )
    depths = METRES.get(options.depth_unit) or METRES.get(next(iter(marked), "") or "")
    elevations = METRES.get(options.elevation_unit) or METRES.get(sites.z_unit or "")
    wanted = METRES.get(options.vertical_unit)
    usual = wanted or map_unit
    if limits and limits.from_sea:
        depths = elevations = depths or elevations
    elif limits and sites.has_z and depths and not elevations and name_of(depths) != name_of(usual):
        if options.depth_unit == "auto" and name_of(depths) in ("m", "ft"):  # no elevation is kept in inches
            raise InputError(
                f"{fields.source}: {limits.columns[0]!r} is in {name_of(depths)}, and the elevations name no unit. "
                "Give theirs (--elevation-unit)."
            )
        elevations = usual
    elif limits and elevations and not depths and name_of(elevations) != name_of(usual):
        log.warning(
            "%s: the depths name no unit, and are taken to be in %s like the elevations. If not, give --depth-unit",
            fields.source,
            name_of(elevations),
        )
    own = elevations or depths or usual
    return Units(depths or own, own, wanted or own, bool(depths or elevations) and not wanted)
