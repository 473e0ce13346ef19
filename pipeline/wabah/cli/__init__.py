"""Thin commands. Each imports what it needs when it runs, since pandas, sympy and numba would keep --help waiting."""

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

from wabah import __version__
from wabah.cli import data, fits, models, outlook, show, workspace
from wabah.errors import InputError

app = typer.Typer(no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
for command in (
    workspace.init,
    workspace.add,
    workspace.run,
    workspace.upgrade,
    data.load,
    data.rates,
    models.analyze,
    models.simulate,
    models.audit,
    fits.fit,
    outlook.forecast,
    outlook.backtest,
    outlook.control,
    outlook.calibrate,
    workspace.report,
):
    app.command()(command)
app.command(context_settings={"ignore_unknown_options": True})(workspace.dvc)
app.command(hidden=True)(workspace.stage)


def _version(asked: bool) -> None:
    if asked:
        print(f"wabah {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    """Audit and calibrate SIR-type models of malaria and dengue against Indonesian case tables."""


def main() -> None:
    # The matrices are tiny, so threads only cost; regions are what runs in parallel.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # The libraries make millions of lasting objects. Sweeping them, while importing and on exit, takes a second.
    gc.set_threshold(100_000, 20, 20)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="replace")
    try:
        app(prog_name="wabah")
    except InputError as error:
        show.say(f"Error: {error}")
        sys.exit(2)
    except OSError as error:
        show.say(f"Error: {error}. Check the path, its permissions and the free space.")
        sys.exit(2)
