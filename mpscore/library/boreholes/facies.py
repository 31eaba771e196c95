"""The facies of a model that has no training image to name them."""

import logging
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpscore.io.wells.descriptions import is_sand, principal_soil
from mpscore.io.wells.names import NameTally, is_described, list_names, tally_names
from mpscore.io.wells.reader import Logs
from mpscore.io.wells.soil_names import CLAY, MADE_GROUND, ROCK, SAND, STANDARD_FACIES, TOPSOIL
from mpscore.library.problem_setup.readings import alternatives
from mpscore.model.errors import InputError, UnknownNamesError
from mpscore.model.legend import Facies, complete, legend_changes, overlay
from mpscore.model.problem import Array
from mpscore.model.variable import Variable
from mpscore.model.wells import Wells

log = logging.getLogger(__name__)

_LISTED = 6  # names for each facies, in the log
_MAX_FACIES = 16  # beyond, logs hold too few contacts of each pair
_MIN_UNDERSTOOD = 0.6  # of the logged length
_MIN_ROCK = 0.03  # of the logged length; less is where bores stopped, and says nothing of how it lies
_MIN_MADE_GROUND = 0.03  # likewise; less is a road or a yard here and there
_MIN_ROCK_ABOVE_BEDROCK = 0.15  # less is where the surface misses the rock, and would be drawn as pillars


class Coded(NamedTuple):
    wells: Wells  # with codes for values, and NaN where there is none
    variable: Variable
    #: Names that were given a facies by the rules for descriptions, or none.
    guessed: Mapping[str, NameTally]
    #: The values as text, if some allow several facies.
    choices: Array | None


def code_facies(
    logs: Logs, legend: Mapping[str, str] | None, has_bedrock: bool, inside: Array | None = None, fewest: int = 2
) -> Coded:
    """`inside` tells which entries of the logs lie in the model; without it, no facies is too rare to model."""
    wells, by_rules = logs.wells, logs.by_rules
    guessed: Mapping[str, NameTally] = {}
    named = overlay({}, legend_changes(legend))
    codes, entries, choices = wells.values, dict(named), None
    if codes.dtype.kind != "f":
        is_named = {name.casefold() for name in tally_names(wells)} <= {one.name.casefold() for one in named.values()}
        if logs.descriptions is None and not is_named and is_described(wells):
            wells, guessed = _by_principal_soil(wells)
            by_rules = frozenset(facies.name for facies in STANDARD_FACIES if guessed)
        elif logs.descriptions is not None and is_described(replace(wells, values=logs.descriptions[logs.row_of])):
            wells = _skipping(wells, wells.values, logs.unmatched[logs.row_of], "the facies table gives")
        elif logs.unmatched.any():
            strangers = list_names(tally_names(wells.subset(logs.unmatched[logs.row_of])))
            log.warning("The facies table has no row for these, which become facies of their own: %s", strangers)
        if inside is not None:
            wells = _without_rare(wells, inside, has_bedrock, by_rules)
        names = list(tally_names(wells))
        known = {name.casefold() for name in names}
        single = [name for name in names if len(parts := alternatives(name.casefold())) == 1 or not known >= set(parts)]
        codes, entries = _number(wells.values, single, named)
        choices = wells.values if len(single) < len(names) else None
    distinct, first = np.unique(codes[np.isfinite(codes)], return_index=True)
    if len(distinct) > _MAX_FACIES or (distinct != np.round(distinct)).any() or (np.abs(distinct) >= 2**31).any():
        raise InputError(
            f"{wells.source} has {len(distinct)} distinct values, from {distinct[0]:g} to {distinct[-1]:g}. A model "
            f"needs at most {_MAX_FACIES} facies. Name their field with --value, or group them in --facies-table."
        )
    if len(distinct) < fewest:
        raise InputError(f"{wells.source} has fewer than two facies, so there is nothing to model. Check --value.")
    variable = Variable(distinct[np.argsort(first)].astype(np.int64), complete(entries, distinct))
    log.info("Facies: %s", variable.listed)
    return Coded(replace(wells, values=codes), variable, guessed, choices)


def recoded(logs: Logs, earlier: Coded) -> Wells:
    """Further logs, with the codes of an earlier model."""
    wells, variable = logs.wells, earlier.variable
    if wells.values.dtype.kind == "f":
        return wells

    def code_of(text: str) -> float:
        names = (text, principal_soil(text).facies) if earlier.guessed or logs.descriptions is not None else (text,)
        found = (variable.find(name) for name in names if name)
        return next((float(variable.codes[index]) for index in found if index is not None), np.nan)

    texts, which = np.unique(wells.values.astype(str), return_inverse=True)
    codes = np.array(list(map(code_of, texts.tolist())))[which]
    if (strangers := np.isnan(codes) & (texts[which] != "")).any():
        names = tally_names(wells.subset(strangers))
        problem = f"{wells.source} has {list_names(names, 12)}, and the model only {variable.listed}"
        if not (earlier.guessed or logs.descriptions is not None) or np.isnan(codes).all():
            raise InputError(f"{problem}. Correct it, or make the model anew with all logs.")
        log.warning("%s. Those are skipped", problem)
    return replace(wells, values=codes)


def _size(names: Mapping[str, NameTally]) -> float:
    return sum(tally.metres for tally in names.values()) or sum(tally.rows for tally in names.values())


def _skipping(wells: Wells, values: Array, strangers: Array, source: str) -> Wells:
    """Refuses where too little would be left."""
    names, every = tally_names(wells.subset(strangers)), tally_names(wells)
    fraction = _size(names) / _size(every)
    if fraction > 1 - _MIN_UNDERSTOOD:
        raise UnknownNamesError(
            f"{wells.source}: {source} no facies to {fraction:.0%} of the logs: {list_names(names)}.", names
        )
    if names:
        log.warning(
            "%s: %s no facies to %.1f%% of the logs, which is skipped: %s",
            wells.source,
            source,
            100 * fraction,
            list_names(names, 12),
        )
    return replace(wells, values=np.where(strangers, "", values))


def _by_principal_soil(wells: Wells) -> tuple[Wells, dict[str, NameTally]]:
    texts, which = np.unique(wells.values.astype(str), return_inverse=True)
    soils, names = list(map(principal_soil, texts.tolist())), tally_names(wells)
    found = np.array([soil.facies for soil in soils], object)[which]
    if len(set(found) & {CLAY.name, SAND.name, ROCK.name}) == 1 and len(names) <= _MAX_FACIES // 2:
        return wells, {}  # a few kinds of one soil are meant as facies
    strangers = (found == "") & (texts[which] != "")
    grouped = _skipping(wells, found, strangers, "the rules for descriptions give")
    uncertain = tally_names(wells.subset(np.array([bool(soil.name and soil.caveat) for soil in soils])[which]))
    log.warning(
        "%s has %d names. Each is taken for its principal soil: clay (with silt, till and peat), sand (with gravel), "
        "rock, made ground or topsoil. That is uncertain for %.1f%% of the logs. For other facies, give --facies-table",
        wells.source,
        len(names),
        100 * _size(uncertain) / _size(names),
    )
    for facies in tally_names(grouped):
        log.info("Taken for %s: %s", facies, list_names(tally_names(wells.subset(found == facies)), _LISTED))
    return grouped, names


def _without_rare(wells: Wells, inside: Array, has_bedrock: bool, by_rules: Collection[str]) -> Wells:
    """Of the facies that only the rules have named, those that form no bodies in the model."""
    everywhere, names = tally_names(wells), tally_names(wells.subset(inside))
    for facies, least, reason in (
        (ROCK, _MIN_ROCK_ABOVE_BEDROCK if has_bedrock else _MIN_ROCK, "is taken for where bores stopped"),
        (MADE_GROUND, _MIN_MADE_GROUND, "is too rare to model"),
        (TOPSOIL, 1, "is only a skin"),
    ):
        fraction = _size({name: tally for name, tally in names.items() if name == facies.name}) / (_size(names) or 1)
        if facies.name in by_rules and facies.name in everywhere and fraction < least:
            log.warning(
                "%s: %s, %.1f%% of the logs in the model, %s, and is skipped",
                wells.source,
                facies.name,
                100 * fraction,
                reason,
            )
            wells = replace(wells, values=np.where(wells.values == facies.name, "", wells.values))
    return wells


def _number(values: Array, names: list[str], named: Mapping[int, Facies]) -> tuple[Array, dict[int, Facies]]:
    """Names that are numbers, or that the legend has, keep those. Of the others, sands get the highest codes."""
    code_of = {entry.name.casefold(): code for code, entry in named.items()}
    code_of |= {name: int(name) for name in names if name.removeprefix("-").isdecimal()}
    kinds = {name: principal_soil(name).facies for name in names}
    colours, entries = {facies.name: facies.colour for facies in STANDARD_FACIES}, {}
    for name in sorted(names, key=lambda name: ({CLAY.name: -1, SAND.name: 1}.get(kinds[name], 0), name.casefold())):
        code = code_of.setdefault(name.casefold(), min(set(range(len(code_of) + 1)) - set(code_of.values())))
        entries[code] = Facies(name, colours.get(name.casefold(), ""))
    codes = np.array([code_of.get(str(text).strip().casefold(), np.nan) for text in values.tolist()], float)
    return codes, overlay(entries, named)


def choose_body_facies(variable: Variable, proportions: Array, given: str | None) -> int:
    """The index of the facies that forms channels or lobes, and that the report is about."""
    if given:
        return variable.index_of(given, "--facies")
    sands = np.array([is_sand(variable.legend[code].name) for code in variable.codes])
    if sands.any():
        return int(np.argmax(np.where(sands, proportions, -1)))
    return int(np.argsort(-proportions, kind="stable")[1])
