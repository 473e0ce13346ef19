"""Sets up .venv with the pinned dependencies, then runs the pipeline, the local page (`serve`) or the tests (`test`).

Needs only the standard library. Any further words go to `wabah serve` or to pytest. `setup` stops after installing.
"""

import contextlib
import hashlib
import os
import platform
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
# The oldest and the newest Python 3 for which every dependency has a wheel. tests/wheels.py checks them.
SUPPORTED = {
    "win-amd64": (11, 15),
    "macosx-arm64": (11, 15),
    "macosx-x86_64": (11, 13),
    "linux-x86_64": (11, 14),
    "linux-aarch64": (11, 14),
}
ONLY_WHEELS = ["--only-binary", ":all:", "--no-binary", "antlr4-python3-runtime"]  # which is plain Python


def unsupported(system: str, minor: int, usual_build: bool = True) -> str:
    """What to install instead, or nothing."""
    if system not in SUPPORTED or not usual_build:
        return (
            f"wabah's dependencies have no ready-built packages for this Python ({system}). Install the usual 64-bit "
            "Python 3.13 from python.org; on Windows for ARM, take the one for x64."
        )
    oldest, newest = SUPPORTED[system]
    if oldest <= minor <= newest:
        return ""
    return (
        f"On this kind of computer wabah needs Python 3.{oldest} to 3.{newest}, and this is 3.{minor}. Install Python "
        f"3.{newest} from python.org, and run this again with it."
    )


def without_venv(system: str) -> str:
    """What to do when .venv cannot be made."""
    advice = "Move this folder to one that you can write in, delete any .venv in it, and run this again."
    if system.startswith("win"):
        return f"Could not make .venv. {advice} If it fails again, install Python from python.org, with pip ticked."
    if system.startswith("linux"):
        return f"Could not make .venv. On Debian or Ubuntu, install the package python3-venv. Otherwise: {advice}"
    return f"Could not make .venv. {advice}"


def this_system() -> str:
    if sys.platform == "darwin":
        return f"macosx-{platform.machine()}"
    return sysconfig.get_platform()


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
        sys.exit(without_venv(this_system()))
    options = ["--quiet", "--disable-pip-version-check", "--constraint", "constraints.txt", *ONLY_WHEELS]
    if call(PYTHON, "-m", "pip", "install", *options, "--editable", f".{extras}"):
        sys.exit("The installation failed, for the reason above. Check the connection, and run this again.")
    stamp.write_text(wanted + extras)


def main() -> int:
    usual = (
        sys.implementation.name == "cpython" and sys.maxsize > 2**32 and not sysconfig.get_config_var("Py_GIL_DISABLED")
    )
    advice = unsupported(this_system(), sys.version_info.minor, usual)
    if advice:
        sys.exit(advice)
    action, rest = (sys.argv[1], sys.argv[2:]) if len(sys.argv) > 1 else ("", [])
    if action not in ("", "serve", "test", "setup"):
        print(__doc__)
        return 0 if action in ("-h", "--help") else 2
    set_up("[test]" if action in ("test", "setup") else "")
    if action == "serve":  # from where the user stands, since a folder may be named
        with contextlib.suppress(KeyboardInterrupt):
            return subprocess.call([str(PYTHON), "-m", "wabah", "serve", *rest])
        return 0
    if action == "test":
        return call(PYTHON, "-m", "pytest", *(rest or ["-n", "2", "--dist", "loadfile", "--no-loadscope-reorder"]))
    return 0 if action == "setup" else call(PYTHON, "-m", "wabah", "run")


if __name__ == "__main__":
    sys.exit(main())
