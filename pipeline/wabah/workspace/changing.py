"""Changing a workspace: one command at a time, and several files as one step, whenever the command is killed."""

import contextlib
import io
import json
import re
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

import filelock
import psutil

from wabah import files
from wabah.errors import InputError

Edits = dict[str, bytes | None]  # by path within the workspace; None removes the file
_LOCKS = Path(tempfile.gettempdir())  # taken now, since the local page moves its own temporary files elsewhere
_SCRATCH, _EXPECTED = Path(".dvc", "tmp"), "expected.json"


@contextlib.contextmanager
def locked(root: Path) -> Iterator[None]:
    """First completes or clears away whatever a killed command left."""
    name = files.digest([str(root.resolve()), str(Path.home())])[:16]  # outside, so that a refusal leaves no trace
    try:
        held = filelock.FileLock(_LOCKS / f"wabah-{name}.lock").acquire(timeout=2)
    except filelock.Timeout:
        raise InputError(f"another wabah command is at work in {root.resolve()}. Let it end, and try again.") from None
    with held:
        if (journal := root / _SCRATCH / "unfinished.zip").is_file():
            apply(root, journal)
            journal.unlink()
        for path in [
            *root.glob(".*.tmp"),
            *(p for name in ("data", "fits", ".dvc") for p in (root / name).rglob(".*.tmp")),
        ]:
            if (writer := re.fullmatch(r"\..+\.(\d{1,9})\.tmp", path.name)) and not psutil.pid_exists(int(writer[1])):
                path.unlink()
        yield


def contents(root: Path, names: Edits) -> Edits:
    return {name: (root / name).read_bytes() if (root / name).is_file() else None for name in names}


def _checksum(data: bytes | None) -> str | None:
    return None if data is None else files.digest(data)


def archive(edits: Edits, instead_of: Edits) -> bytes:
    """A zip file of the edits, which also says what each is to replace."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as packed:
        packed.writestr(zipfile.ZipInfo(_EXPECTED), json.dumps({name: _checksum(instead_of[name]) for name in edits}))
        for name, data in edits.items():
            if data is not None:
                packed.writestr(zipfile.ZipInfo(name), data)
    return stream.getvalue()


def apply(root: Path, path: Path) -> list[str]:
    """An archive's edits, except to files that someone has changed since. Gives the names of those."""
    try:
        with zipfile.ZipFile(path) as packed:
            expected = dict(json.loads(packed.read(_EXPECTED)))
            edits = {name: packed.read(name) if name in packed.namelist() else None for name in expected}
    except (zipfile.BadZipFile, KeyError, ValueError, TypeError):
        raise InputError(f"{path} is damaged. Delete it, and try again.") from None
    if not all((root / name).resolve().is_relative_to(root.resolve()) for name in edits):
        raise InputError(f"{path} names a file outside the workspace. Delete it, and try again.")
    present = contents(root, edits)
    _write(root, {name: data for name, data in edits.items() if _checksum(present[name]) == expected[name]})
    return [name for name, data in present.items() if _checksum(data) != expected[name] and data != edits[name]]


def _write(root: Path, edits: Edits) -> None:
    for name, data in edits.items():
        if data is None:
            (root / name).unlink(missing_ok=True)
        else:
            files.write(root / name, data)


def commit(root: Path, edits: Edits) -> None:
    """All or none. After a kill, the next command finds the journal and does the rest."""
    before, journal = contents(root, edits), root / _SCRATCH / "unfinished.zip"
    files.write(journal, archive(edits, before))
    try:
        _write(root, edits)
    except InputError:
        _write(root, {name: before[name] for name, data in contents(root, edits).items() if data != before[name]})
        journal.unlink()
        raise
    journal.unlink()
