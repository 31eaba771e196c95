"""How long work tells its caller that it advances, and learns that it should stop."""

from collections.abc import Callable

#: Called with the share of the work that is done. It raises to stop the work.
Tick = Callable[[float], None]


def ignore(_share: float) -> None:
    """A `Tick` for callers that do not care."""


def part_of(tick: Tick, start: float, end: float) -> Tick:
    """A `Tick` for a piece of work that takes the whole from `start` to `end`."""
    return lambda share: tick(start + share * (end - start))
