"""What a workflow is given besides its job."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from mpscore.library.realizations import settle_seed
from mpscore.model.progress import ReportProgress


@dataclass(frozen=True)
class Run:
    progress: ReportProgress
    #: The job as a job file would hold it, for the tags of outputs.
    record: Mapping[str, Any]
    #: Where to write each output until the whole job has succeeded.
    drafts: Mapping[str, str]
    #: To be called once the outputs are in place.
    afterwards: list[Callable[[], None]]

    def seeded(self, seed: int | None) -> tuple[int, dict[str, Any]]:
        """The seed, drawn if none is given, and the record with it."""
        seed = settle_seed(seed)
        return seed, {**self.record, "parameters": {**self.record["parameters"], "seed": seed}}
