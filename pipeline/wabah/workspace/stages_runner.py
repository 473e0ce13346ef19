"""`dvc repro`, as a process of its own that ends with the command which started it."""

import json
import sys
from pathlib import Path

import psutil
from dvc.exceptions import DvcException
from dvc.repo import Repo
from dvc.schema import COMPILED_LOCKFILE_SCHEMA
from dvc.utils.strictyaml import load

from wabah.owner import end_with_owner


def _held_by_dvc(rwlock: Path) -> bool:
    """DVC itself trusts any process that has the number in the file, and such numbers are used again."""
    try:
        content = json.loads(rwlock.read_bytes())
        holders = [*content["write"].values(), *(each for readers in content["read"].values() for each in readers)]
    except (ValueError, KeyError, TypeError, AttributeError):
        return False
    running = psutil.process_iter(["pid", "cmdline"])
    dvc = {
        each.info["pid"] for each in running if {"dvc", "dvc.exe"} & {Path(w).name for w in each.info["cmdline"] or []}
    }
    return any(holder.get("pid") in dvc for holder in holders)


def _mend() -> None:
    """DVC writes these two in place, so a kill can leave half of one. Neither holds a result."""
    rwlock, lock = Path(".dvc", "tmp", "rwlock"), Path("dvc.lock")
    if rwlock.is_file() and not _held_by_dvc(rwlock):
        rwlock.unlink()
    try:
        if lock.is_file():
            load(str(lock), COMPILED_LOCKFILE_SCHEMA)
    except DvcException:
        print("dvc.lock is damaged, so every stage is checked again.", file=sys.stderr)
        lock.unlink()


def main() -> int:
    end_with_owner()
    _mend()
    try:
        with Repo() as repo:
            repo.scm_context.quiet = True  # or it ends with advice to commit dvc.lock
            repo.reproduce()
    except DvcException as error:
        print(error, error.__cause__ or "", file=sys.stderr)
        return 1
    except Exception as error:  # DVC's parser raises plain errors too
        print(f"DVC could not run the stages ({error}). Check params.yaml and dvc.yaml.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
