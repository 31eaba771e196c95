"""Progress and messages, for a person at a terminal or for the program that started us."""

import _thread
import json
import logging
import os
import sys
import threading
from typing import Any

from mpscore.model.system import wait_for_end_of_input


class Reporter(logging.Handler):
    """Shows the package's log, and progress that never goes back."""

    #: Whether its reader takes the outputs' paths from the results, and so can follow one that had to be renamed.
    follows_results = False

    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self._permille = -1
        self._warned: set[str] = set()

    def progress(self, fraction: float) -> None:
        permille = min(int(fraction * 1000), 1000)
        if permille > self._permille:
            self._permille = permille
            self.show_progress(permille / 10)

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.levelno < logging.WARNING:
            self.show("info", message)
        elif message not in self._warned:  # a file may be read more than once
            self._warned.add(message)
            self.show("warning", message)

    def show_progress(self, percent: float) -> None:
        raise NotImplementedError

    def show(self, kind: str, content: Any) -> None:
        """`kind` is "info", "warning", "error" or "results"."""
        raise NotImplementedError


class Terminal(Reporter):
    def __init__(self) -> None:
        super().__init__()
        self._bar: Any = None

    def show_progress(self, percent: float) -> None:
        if self._bar is None and sys.stderr.isatty():
            from tqdm import tqdm

            self._bar = tqdm(total=100, leave=False, bar_format="{percentage:3.0f}% |{bar}| {elapsed}<{remaining}")
        if self._bar is not None:
            self._bar.update(percent - self._bar.n)

    def show(self, kind: str, content: Any) -> None:
        if self._bar is not None:
            self._bar.clear() if kind in ("info", "warning") else self._bar.close()
        if kind == "results":
            sys.stdout.writelines(
                f"{name}: {round(value, 4) if isinstance(value, float) else value}\n" for name, value in content.items()
            )
        else:
            sys.stderr.write(f"{content}\n" if kind == "info" else f"{kind.capitalize()}: {content}\n")


class JsonLines(Reporter):
    """One JSON object a line. The end of standard input cancels the job, so it cannot outlive its parent."""

    follows_results = True

    def __init__(self) -> None:
        super().__init__()
        threading.Thread(target=self._cancel_at_end_of_input, daemon=True).start()

    @staticmethod
    def _cancel_at_end_of_input() -> None:
        wait_for_end_of_input()
        _thread.interrupt_main()

    def show_progress(self, percent: float) -> None:
        self.show("progress", percent)

    def show(self, kind: str, content: Any) -> None:
        line = (json.dumps({kind: content}) + "\n").encode()
        try:
            while line:
                line = line[os.write(1, line) :]
        except OSError:  # nobody listens any more; Windows does not call that a broken pipe
            raise KeyboardInterrupt from None
