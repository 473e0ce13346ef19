"""Finished tasks kept under a fingerprint of their inputs, so that nothing is computed twice or lost."""

import contextlib
import re
import sys
import time
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from rich.console import Console
from rich.markup import escape
from rich.progress import MofNCompleteColumn, Progress, TextColumn

from wabah import files, progress
from wabah.errors import InputError
from wabah.fitting.results import Outcome
from wabah.fitting.task import Task
from wabah.inference.diagnostics import ENSEMBLES, KEPT, WALKERS
from wabah.runs.workers import Work, Workers, versions

_FIRST_LINE, _NEXT_LINES = 4, 15  # seconds before progress is printed, where there is no terminal


class Store:
    def __init__(self, folder: Path, workers: Workers) -> None:
        self.folder, self.workers, self.used, self.computed = folder, workers, set[str](), 0

    def run(self, title: str, work: Work, tasks: dict[str, Task]) -> dict[str, Path]:
        """The file of each task's result. Arrays, where there are any, stand beside it as .npz."""
        paths = {}
        for key, task in tasks.items():
            # As lists of pairs: the order of the estimates decides which random numbers each one gets.
            fingerprint = files.digest([work.__name__, task.without("earlier"), list(task.spec.estimate), versions()])[
                :16
            ]
            paths[key] = self.folder / f"{files.slug(task.region)}.{fingerprint}.json"
        self.used |= {path.stem for path in paths.values()}
        missing = [key for key, path in paths.items() if not _is_whole(path)]
        with shown(title, len(paths), len(paths) - len(missing)) as advance:
            for key, (result, arrays) in self.workers.run(work, ((key, tasks[key]) for key in missing), len(missing)):
                if arrays:
                    files.write(paths[key].with_suffix(".npz"), arrays)
                result.but(bytes=len(arrays or b"")).write(paths[key])
                self.computed += 1
                advance()
        return paths

    def prune(self) -> None:
        """Removes earlier results, and only files that a store has written."""
        for path in self.folder.glob("*"):
            if re.fullmatch(r"[a-z0-9-]+\.[0-9a-f]{16}\.(json|npz)", path.name) and path.stem not in self.used:
                path.unlink(missing_ok=True)


@contextlib.contextmanager
def shown(title: str, total: int, done: int = 0) -> Iterator[Callable[[], None]]:
    """A bar on a terminal, and else a line now and then. Gives the function to call when a task has finished."""
    console, due = Console(stderr=True), time.monotonic() + _FIRST_LINE
    columns = (*Progress.get_default_columns(), MofNCompleteColumn(), TextColumn("{task.fields[now]}", markup=False))
    with Progress(*columns, console=console, disable=done == total or not console.is_terminal) as bars:
        bar = bars.add_task(escape(title), total=total, completed=done, now="")

        def show(text: str) -> None:
            nonlocal due
            text = "".join(filter(str.isprintable, text))
            bars.update(bar, now=text)
            if not console.is_terminal and time.monotonic() > due:
                due = time.monotonic() + _NEXT_LINES
                print(f"{title}: {bars.tasks[0].completed:.0f}/{total}. {text}", file=sys.stderr, flush=True)

        def advance() -> None:
            bars.advance(bar)
            show("")

        progress.state.listener = show
        try:
            yield advance
        except KeyboardInterrupt:
            print("Stopped. What had finished is kept, and the same command goes on from there.", file=sys.stderr)
            raise
        finally:
            progress.state.listener = None


def earlier_draws(path: Path) -> np.ndarray:
    """A few of each walker's, from the arrays beside a result; none if they cannot be read."""
    try:
        with np.load(path.with_suffix(".npz")) as arrays:
            return arrays["unbounded"].reshape(-1, ENSEMBLES * WALKERS, KEPT)[:, :, 7::8]
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return np.zeros(0)


def _is_whole(path: Path) -> bool:
    try:
        result = Outcome.read(path)
        arrays = not result.bytes or path.with_suffix(".npz").stat().st_size == result.bytes
        return arrays and result.status != "failed"
    except (InputError, OSError):
        return False
