"""Keeping the log short."""

import contextlib
import logging
from collections.abc import Iterator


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
