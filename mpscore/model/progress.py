"""How long work tells its caller that it advances, and learns that it should stop."""

from collections.abc import Callable

#: Called with the fraction of the work that is done. It raises to stop the work.
ReportProgress = Callable[[float], None]


def ignore(_fraction: float) -> None:
    """A `ReportProgress` for callers that do not care."""


def part_of(progress: ReportProgress, start: float, end: float) -> ReportProgress:
    """A `ReportProgress` for a piece of work that takes the whole from `start` to `end`."""
    return lambda fraction: progress(start + fraction * (end - start))
