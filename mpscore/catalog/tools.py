"""The tools, in the order in which they are listed."""

from __future__ import annotations

from mpscore.catalog.analysis import Compare, Crossvalidate, Summarize
from mpscore.catalog.boreholes import BoreholeModel, Boreholes, CheckBoreholes
from mpscore.catalog.decisions import NextBore, Report, Sites, Update
from mpscore.catalog.declaration import Tool
from mpscore.catalog.exchange import Convert, Section
from mpscore.catalog.flow import Flow
from mpscore.catalog.geophysics import Geophysics
from mpscore.catalog.methods import METHODS
from mpscore.catalog.preparation import Objects, RotationField, SampleData, Segment, TrainGan
from mpscore.catalog.simulation import simulation_tool
from mpscore.catalog.surfaces import Surfaces

_ALL: list[type[Tool]] = [
    BoreholeModel,
    Surfaces,
    *map(simulation_tool, METHODS),
    Boreholes,
    CheckBoreholes,
    Geophysics,
    Objects,
    RotationField,
    Segment,
    TrainGan,
    Summarize,
    Compare,
    Crossvalidate,
    Sites,
    NextBore,
    Update,
    Flow,
    Report,
    Convert,
    Section,
    SampleData,
]
TOOLS = {tool.id: tool for tool in _ALL}
