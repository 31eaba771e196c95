"""Holding back what is logged, or keeping it to be said again."""

import contextlib
import logging
import threading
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


@contextlib.contextmanager
def recorded(*packages: str) -> Iterator[list[tuple[int, str]]]:
    """The levels and messages that this thread logs there meanwhile."""
    said, thread = list[tuple[int, str]](), threading.get_ident()

    class Recorder(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.thread == thread:
                said.append((record.levelno, record.getMessage()))

    with contextlib.ExitStack() as stack:
        for logger in map(logging.getLogger, packages):
            logger.addHandler(handler := Recorder())
            stack.callback(logger.removeHandler, handler)
        yield said
