"""Running the core, or pip, in a process of its own."""

from __future__ import annotations

import contextlib
import json
import os
import queue
import shutil
import subprocess  # nosec B404
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingException, QgsProcessingFeedback

from mpscore.catalog.declaration import Tool
from mpscore.catalog.job_file import write_job

from .interpreter import Interpreter, environment_python, setup_advice
from .text import tr

_REMOVAL_SECONDS = 2.0


def remove_folder(folder: Path) -> None:
    """Never fails. On Windows a killed process keeps its files and its working folder for a moment longer."""
    deadline = time.monotonic() + _REMOVAL_SECONDS
    shutil.rmtree(folder, ignore_errors=True)
    while folder.exists() and time.monotonic() < deadline:
        time.sleep(0.1)
        shutil.rmtree(folder, ignore_errors=True)


@contextlib.contextmanager
def _scratch_folder() -> Iterator[str]:
    folder = tempfile.mkdtemp(prefix="mps-")
    try:
        yield folder
    finally:
        remove_folder(Path(folder))


def run_python(
    python: Interpreter,
    arguments: list[str],
    feedback: QgsProcessingFeedback,
    on_line: Callable[[str], None],
    grace: float = 0,
) -> int:
    """Returns the exit status. On Cancel the process's input ends, and after `grace` seconds it is killed."""
    # Its temporary files go here, so that they vanish even if it is killed.
    with _scratch_folder() as scratch:
        try:
            process = subprocess.Popen(  # nosec B603: a list of arguments, and no shell
                [python.path, *arguments],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                cwd=scratch,
                env={**python.environment(), **dict.fromkeys(("TMPDIR", "TEMP", "TMP"), scratch)},
                encoding="utf-8",
                errors="replace",
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            raise QgsProcessingException(tr("{} could not be started: {}").format(python.path, error)) from error
        with process:
            try:
                _relay(process, feedback, on_line)
            except BaseException:
                _end(process, grace)
                raise
        return process.returncode


def _relay(process: Any, feedback: QgsProcessingFeedback, on_line: Callable[[str], None]) -> None:
    lines: queue.Queue[str | None] = queue.Queue()

    def read() -> None:
        try:
            for line in process.stdout:
                lines.put(line.rstrip())
        finally:
            lines.put(None)

    threading.Thread(target=read, daemon=True).start()
    while not feedback.isCanceled():
        try:
            line = lines.get(timeout=0.1)
        except queue.Empty:
            continue
        if line is None:
            process.wait()
            return
        on_line(line)
    # Returning quietly would make qgis_process report success.
    raise QgsProcessingException(tr("Cancelled."))


def _end(process: Any, grace: float) -> None:
    process.stdin.close()
    try:
        process.wait(grace)
    except subprocess.TimeoutExpired:
        process.kill()


def run_job(
    python: Interpreter, job: Tool, feedback: QgsProcessingFeedback, reword: Callable[[str], str] = str
) -> dict[str, Any]:
    outcome: dict[str, Any] = {}
    heard = False
    stray: deque[str] = deque(maxlen=30)
    shown = {"progress": feedback.setProgress, "info": feedback.pushInfo, "warning": feedback.pushWarning}

    def on_line(line: str) -> None:
        nonlocal heard
        try:
            [(kind, content)] = json.loads(line).items()
        except (ValueError, AttributeError):
            stray.append(line)
            feedback.pushConsoleInfo(line)
            return
        heard = True
        if kind in shown:
            shown[kind](content if kind == "progress" else reword(content))
        else:
            outcome[kind] = content

    with _scratch_folder() as folder:
        path = os.path.join(folder, "job.json")
        write_job(job, path)
        status = run_python(python, ["-m", "mpscore", "run", path, "--json-lines"], feedback, on_line, grace=3)
    if "results" in outcome:
        return dict(outcome["results"])
    if "error" in outcome:
        raise QgsProcessingException(reword(outcome["error"]))
    if stray and stray[-1].startswith(("ModuleNotFoundError", "ImportError")):
        raise QgsProcessingException(tr("{} lacks a package ({}). ").format(python.path, stray[-1]) + setup_advice())
    report = [tr("mpscore stopped with status {}.").format(status), *stray]
    if python.path == str(environment_python()) and not any("mpscore" in line for line in stray) and not heard:
        report.append(tr("Its environment no longer runs, as after an upgrade of QGIS. ") + setup_advice())
    raise QgsProcessingException("\n".join(report))
