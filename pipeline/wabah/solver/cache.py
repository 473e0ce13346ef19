"""Compiled code kept on disk, safe against other processes, damage and a home that cannot be written."""

import atexit
import functools
import os
import shutil
import sys
import tempfile
import threading
import types
from importlib import metadata
from pathlib import Path

import filelock
import platformdirs

from wabah import files

_THREADS = threading.Lock()


@functools.cache
def kernels(name: str = "kernels") -> types.ModuleType:
    """A file of compiled loops in this folder. They are compiled anew when a file that they draw on changes."""
    names = (name, "primitives", "quadrature")
    source, *shared = (Path(__file__).with_name(f"{each}.py").read_text(encoding="utf-8") for each in names)
    return load(f"{source}# {files.digest(shared)}\n")


def load(source: str) -> types.ModuleType:
    """Runs a module whose numba functions have signatures and `cache=True`."""
    name = "wabah_" + files.digest([source, sys.version, metadata.version("numba"), metadata.version("numpy")])[:20]
    with _THREADS:
        if name in sys.modules:
            return sys.modules[name]
        try:
            return _load(source, Path(os.environ.get("WABAH_CACHE") or platformdirs.user_cache_dir("wabah")) / name)
        except OSError:
            scratch = tempfile.mkdtemp(prefix="wabah-")
            atexit.register(shutil.rmtree, scratch, ignore_errors=True)
            return _load(source, Path(scratch) / name)


def _load(source: str, folder: Path) -> types.ModuleType:
    folder.parent.mkdir(parents=True, exist_ok=True)
    path, seal = folder / "code.py", folder / "seal"
    with filelock.FileLock(folder.with_suffix(".lock")):
        # numba would load damaged machine code, and crash.
        if not seal.is_file() or seal.read_bytes() != _checksum(folder):
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir(exist_ok=True)
            path.write_text(source, encoding="utf-8")
        module = sys.modules[folder.name] = types.ModuleType(folder.name)
        module.__file__ = str(path)
        try:
            exec(compile(source, str(path), "exec"), module.__dict__)
            seal.write_bytes(_checksum(folder))
        except BaseException:
            del sys.modules[folder.name]
            raise
    return module


def _checksum(folder: Path) -> bytes:
    paths = sorted(path for path in folder.rglob("*") if path.is_file() and path.name != "seal")
    return files.digest([files.digest(path.read_bytes()) for path in paths]).encode()
