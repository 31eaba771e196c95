"""Running a command, and what it cost."""

import os
import subprocess
import sys
import time
from typing import Any, NamedTuple


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


def measure(*words: Any) -> Cost:
    """`python WORDS`, with other people's thread pools held to one thread."""
    pools = dict.fromkeys(("RAYON_NUM_THREADS", "OMP_NUM_THREADS"), "1")
    # A child's peak memory starts at its parent's, so this small script stands between.
    done = subprocess.run(
        [sys.executable, __file__, *map(str, words)], capture_output=True, text=True, env={**os.environ, **pools}
    )
    if done.returncode:
        raise RuntimeError(done.stderr)
    return Cost(*map(float, done.stdout.split()))


def mpscore_cost(line: str, *more: Any) -> Cost:
    return measure("-m", "mpscore", *line.split(), *more)


if __name__ == "__main__":
    started = time.perf_counter()
    _, status, usage = os.wait4(subprocess.Popen([sys.executable, *sys.argv[1:]], stdout=subprocess.DEVNULL).pid, 0)
    print(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
    sys.exit(status != 0)
