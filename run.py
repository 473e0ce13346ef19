"""Sets up .venv with the pinned dependencies, then runs the pipeline, or the tests with `test`.

Needs only the standard library. Anything after `test` goes to pytest, and `setup` stops after installing.
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def call(*command: object) -> int:
    return subprocess.call([str(part) for part in command], cwd=ROOT)


def set_up(extras: str) -> None:
    # The folder is part of the stamp, because an environment does not survive being moved.
    pins = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt")) + os.fsencode(ROOT)
    stamp, wanted = VENV / "wabah-installed", hashlib.sha256(pins).hexdigest()
    if stamp.is_file() and stamp.read_text() in (wanted + extras, wanted + "[test]") and PYTHON.exists():
        return
    print("Installing into .venv. The first time, this takes a few minutes.", flush=True)
    if call(sys.executable, "-m", "venv", VENV):
        sys.exit("Could not make .venv. On Debian or Ubuntu, install the package python3-venv.")
    options = ["--quiet", "--disable-pip-version-check", "--constraint", "constraints.txt"]
    if call(PYTHON, "-m", "pip", "install", *options, "--editable", f".{extras}"):
        sys.exit("The installation failed, for the reason above. Check the connection, and run this again.")
    stamp.write_text(wanted + extras)


def main() -> int:
    if tuple(sys.version_info[:2]) < (3, 11):
        sys.exit(
            f"wabah needs Python 3.11 or later, and this is {sys.version.split()[0]}. Install one from python.org."
        )
    action, rest = (sys.argv[1], sys.argv[2:]) if len(sys.argv) > 1 else ("", [])
    if action not in ("", "test", "setup"):
        print(__doc__)
        return 0 if action in ("-h", "--help") else 2
    set_up("[test]" if action else "")
    if action == "test":
        return call(PYTHON, "-m", "pytest", *(rest or ["-n", "2", "--dist", "loadfile"]))
    return 0 if action == "setup" else call(PYTHON, "-m", "wabah", "run")


if __name__ == "__main__":
    sys.exit(main())
