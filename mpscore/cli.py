"""The `mpscore` command, built from the catalog."""

import gc
import io
import logging
import os
import signal
import sys
from collections.abc import Callable
from typing import Any

import click

from mpscore import __version__
from mpscore.catalog.declaration import Tool
from mpscore.catalog.parameters import Choice, Parameter, Switch
from mpscore.catalog.tools import TOOLS
from mpscore.jobs import load_job, redirected, run_job
from mpscore.model.errors import InputError
from mpscore.reporting import JsonLines, Reporter, Terminal


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="mpscore")
def commands() -> None:
    """Equally likely geological models from a training image, wells and maps."""


@commands.group()
def simulate() -> None:
    """Draw realizations with one of the methods."""


@commands.command()
@click.argument("job")
@click.option("-o", "--output", help="Write here instead, and the other outputs beside it.", metavar="FILE")
@click.option("--json-lines", is_flag=True, hidden=True)
def run(job: str, output: str | None, json_lines: bool) -> None:
    """Run a job file, or the job that made an ensemble."""

    def load() -> Tool:
        return redirected(load_job(job), output) if output else load_job(job)

    _execute(load, JsonLines() if json_lines else Terminal())


@commands.command("warm-up", hidden=True)
def warm_up() -> None:
    """Compile the kernels now, so that the first real run need not."""
    from mpscore.warm_up import compile_kernels

    compile_kernels(click.echo)


def _execute(make_job: Callable[[], Tool], reporter: Reporter) -> None:
    log = logging.getLogger("mpscore")
    log.setLevel(logging.INFO)
    log.addHandler(reporter)
    try:
        reporter.show("results", run_job(make_job(), reporter.progress, reporter.follows_results))
    except InputError as error:
        reporter.show("error", str(error))
        sys.exit(2)
    except KeyboardInterrupt:
        reporter.show("error", "Cancelled. No output was written.")
        sys.exit(130)
    finally:
        log.removeHandler(reporter)


def _option(parameter: Parameter) -> click.Parameter:
    """Click only splits the words: the catalog checks them, the same way for every interface."""
    several = parameter.repeated
    if parameter.positional:
        return click.Argument([parameter.name], nargs=-1 if several else 1, required=True)
    names = [parameter.flag, *([parameter.short] if parameter.short else [])]
    if isinstance(parameter, Switch):
        return click.Option(names, is_flag=True, help=parameter.help)
    default = "" if parameter.default is None else f"  [default: {parameter.text(parameter.default)}]"
    metavar = "|".join(parameter.choices) if isinstance(parameter, Choice) else parameter.metavar
    return click.Option(
        names, metavar=metavar, help=parameter.help + default, required=parameter.required, multiple=several
    )


def _command(tool: type[Tool]) -> click.Command:
    def callback(**values: Any) -> None:
        _execute(lambda: tool(**values), Terminal())

    parameters = sorted(tool.parameters().values(), key=lambda parameter: parameter.advanced)
    return click.Command(tool.id, callback=callback, params=list(map(_option, parameters)), help=tool.description())


for _tool in TOOLS.values():
    (simulate if _tool.method else commands).add_command(_command(_tool))


def main() -> None:
    # Our own threads fill the cores; this is read when numpy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for name in ("SIGINT", "SIGTERM", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)
    # A pipe on Windows has a code page, which lacks most letters.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # Imports make many objects and no garbage; looking for some slows both start and exit.
    gc.set_threshold(200_000)
    try:
        # On Windows, click would expand `$`, `%` and `*` in the user's text, even between quotes.
        commands(prog_name="mpscore", windows_expand_args=False)
    finally:
        gc.freeze()
