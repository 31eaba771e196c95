"""What a workflow is given besides its parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mpscore.model.progress import Tick
from mpscore.model.recipe import Recipe


@dataclass(frozen=True)
class Run:
    tick: Tick
    #: The job as a job file would hold it, for the tags of outputs.
    record: Mapping[str, Any]
    #: Where to write each output until the whole job has succeeded.
    drafts: Mapping[str, str]
    #: Every method by name; that of a simulation has the job's settings.
    recipes: Mapping[str, Recipe]
