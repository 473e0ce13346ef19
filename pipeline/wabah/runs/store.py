"""Finished tasks kept under a fingerprint of their inputs, so that nothing is computed twice or lost."""

import functools
import re
import sys
import time
from importlib import metadata
from pathlib import Path

from rich.console import Console
from rich.markup import escape
from rich.progress import MofNCompleteColumn, Progress

from wabah import __version__, files
from wabah.errors import InputError
from wabah.fitting.results import Outcome
from wabah.fitting.task import Task
from wabah.runs.workers import Work, Workers

_COMPUTING = ("models", "solver", "analysis", "inference", "fitting", "runs", "outlook")


@functools.cache
def versions() -> dict[str, str]:
    names = ("numpy", "scipy", "numba", "lmfit", "emcee", "arviz-stats")
    sources = [p for part in _COMPUTING for p in sorted((files.PACKAGE / part).glob("*.py"))]
    code = files.digest([path.read_text(encoding="utf-8") for path in sources])[:12]
    return {"wabah": __version__, "code": code} | {name: metadata.version(name) for name in names}


class Store:
    def __init__(self, folder: Path, workers: Workers) -> None:
        self.folder, self.workers, self.used, self.computed = folder, workers, set[str](), 0

    def run(self, title: str, work: Work, tasks: dict[str, Task]) -> dict[str, Path]:
        """The file of each task's result. Arrays, where there are any, stand beside it as .npz."""
        paths = {}
        for key, task in tasks.items():
            # As lists of pairs: the order of the estimates decides which random numbers each one gets.
            fingerprint = files.digest([work.__name__, task, list(task.spec.estimate), versions()])[:16]
            paths[key] = self.folder / f"{files.slug(task.region)}.{fingerprint}.json"
        self.used |= {path.stem for path in paths.values()}
        missing = [key for key, path in paths.items() if not _is_whole(path)]
        console, shown = Console(stderr=True), time.monotonic()
        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        with Progress(*columns, console=console, disable=not missing or not console.is_terminal) as progress:
            bar = progress.add_task(escape(title), total=len(paths), completed=len(paths) - len(missing))
            results = self.workers.run(work, ((key, tasks[key]) for key in missing), len(missing))
            for done, (key, (result, arrays)) in enumerate(results, len(paths) - len(missing) + 1):
                if arrays:
                    files.write(paths[key].with_suffix(".npz"), arrays)
                result.but(bytes=len(arrays or b"")).write(paths[key])
                self.computed += 1
                progress.advance(bar)
                if not console.is_terminal and time.monotonic() > shown + 20:
                    shown = time.monotonic()
                    print(f"{title}: {done}/{len(paths)}", file=sys.stderr, flush=True)
        return paths

    def prune(self) -> None:
        """Removes earlier results, and only files that a store has written."""
        for path in self.folder.glob("*"):
            if re.fullmatch(r"[a-z0-9-]+\.[0-9a-f]{16}\.(json|npz)", path.name) and path.stem not in self.used:
                path.unlink(missing_ok=True)


def _is_whole(path: Path) -> bool:
    try:
        result = Outcome.read(path)
        arrays = not result.bytes or path.with_suffix(".npz").stat().st_size == result.bytes
        return arrays and result.status != "failed"
    except (InputError, OSError):
        return False
