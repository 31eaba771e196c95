"""What a workflow is given besides its job."""

import contextlib
import logging
import secrets
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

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


def settle_seed(seed: int | None) -> int:
    seed = secrets.randbelow(2**31) if seed is None else seed
    logging.getLogger(__name__).info("Seed %d", seed)
    return seed


@contextlib.contextmanager
def quietly(*packages: str) -> Iterator[None]:
    """For work that would repeat what has been said, such as each fold. By default all of mpscore is silent."""
    levels = {logger: logger.level for logger in map(logging.getLogger, packages or ["mpscore"])}
    for logger in levels:
        logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
