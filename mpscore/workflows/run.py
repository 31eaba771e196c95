"""What a workflow is given besides its parameters."""

import logging
import secrets
from collections.abc import Callable, Mapping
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
    #: To be called once the outputs are in place.
    afterwards: list[Callable[[], None]]

    def seeded(self, seed: int | None) -> tuple[int, dict[str, Any]]:
        """The seed, drawn if none is given, and the record with it."""
        seed = settle_seed(seed)
        return seed, {**self.record, "parameters": {**self.record["parameters"], "seed": seed}}


def settle_seed(seed: int | None) -> int:
    seed = secrets.randbelow(2**31) if seed is None else seed
    logging.getLogger(__name__).info("Seed %d", seed)
    return seed
