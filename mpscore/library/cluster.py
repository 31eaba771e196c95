"""Drawing realizations on the workers of a Dask cluster."""

import contextlib
import importlib.util
import logging
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from functools import partial
from typing import Any

from mpscore import __version__
from mpscore.library.realizations import Result, batches_of, draw_batch
from mpscore.model.errors import InputError
from mpscore.model.problem import Realization, Sampler
from mpscore.model.progress import ReportProgress, ignore

log = logging.getLogger(__name__)


@contextlib.contextmanager
def connected(address: str) -> Iterator[Any]:
    if not importlib.util.find_spec("distributed"):
        raise InputError(
            "A scheduler needs Dask, which is not installed. In QGIS, run Set up with 'Cluster' ticked; "
            'elsewhere, run pip install ".[cluster]" in the project\'s folder.'
        )
    from distributed import Client

    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address} ({error}). Check the address.") from error
    with client:

        def version() -> str | None:  # defined here, so that it travels whole to a worker without our package
            return importlib.import_module("mpscore").__version__ if importlib.util.find_spec("mpscore") else None

        versions = client.run(version)
        if strangers := [worker for worker, theirs in versions.items() if theirs != __version__]:
            raise InputError(f"The worker {strangers[0]} lacks mpscore {__version__}. Install it on every worker.")
        log.info("Connected to %d workers" if versions else "Waiting for workers: there are %d", len(versions))
        yield client


def _hold(work: Any) -> Any:
    return work


def _apply(work: Callable[[Any, ReportProgress], Result], item: Any) -> Result:
    return work(item, ignore)


def draw_on_cluster(
    client: Any, sampler: Sampler, seed: int, indices: Sequence[int], progress: ReportProgress
) -> Generator[Realization]:
    batches = batches_of(sampler, indices, max(sum(client.nthreads().values()), 1))
    for batch in on_cluster(client, partial(draw_batch, sampler, seed), batches.__getitem__, len(batches), progress):
        yield from batch


def on_cluster(
    client: Any,
    work: Callable[[Any, ReportProgress], Result],
    item: Callable[[int], Any],
    count: int,
    progress: ReportProgress,
) -> Generator[Result]:
    """Yields the results for the items in order. What a lost worker held or was doing is made again on another."""
    import asyncio

    from distributed import KilledWorker

    def submit(*arguments: Any, **options: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return client.submit(*arguments, **options)

    # As a task's result, the model can be had again; scattered data would be lost with their workers.
    model, done = submit(_hold, work, key=f"mpscore-model-{uuid.uuid4().hex}"), 0
    pending: deque[Any] = deque()
    while done < count:
        ahead = 2 * sum(client.nthreads().values()) + 2
        for position in range(done + len(pending), min(done + ahead, count)):
            pending.append(submit(_apply, model, item(position), pure=False, priority=-position))
        try:
            results = [pending[0].result(timeout=0.2)]
        except (TimeoutError, asyncio.TimeoutError):  # two classes before Python 3.11
            results = []
        except KilledWorker as error:
            raise InputError("Every worker that took up a realization died. Give the workers more memory.") from error
        if results:
            pending.popleft()
            done += 1
        progress(done / count)
        yield from results
