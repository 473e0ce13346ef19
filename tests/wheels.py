"""Asks pip whether every pin has a wheel, for each supported Python and system: python tests/wheels.py

pip judges markers by the machine that it runs on, so they are judged here, and pip is given the pins that are left.
"""

import runpy
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from packaging.requirements import Requirement

ROOT = Path(__file__).resolve().parents[1]
SUPPORTED = runpy.run_path(str(ROOT / "run.py"))["SUPPORTED"]
GLIBC = [*(f"manylinux_2_{minor}" for minor in range(5, 29)), "manylinux2014"]
# sys.platform, the machine, and the tags of the oldest system that is promised
SYSTEMS = {
    "win-amd64": ("win32", "AMD64", ["win_amd64"]),
    "macosx-arm64": ("darwin", "arm64", ["macosx_12_0_arm64"]),
    "macosx-x86_64": ("darwin", "x86_64", ["macosx_12_0_x86_64"]),
    "linux-x86_64": ("linux", "x86_64", [f"{each}_x86_64" for each in GLIBC]),
    "linux-aarch64": ("linux", "aarch64", [f"{each}_aarch64" for each in GLIBC]),
}


def pins(system, minor):
    name, machine, _ = SYSTEMS[system]
    there = {"sys_platform": name, "platform_machine": machine, "python_version": f"3.{minor}"}
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    listed = [Requirement(line) for line in lines if line and not line.startswith(("#", "antlr4"))]
    return [f"{each.name}{each.specifier}" for each in listed if not each.marker or each.marker.evaluate(there)]


def check(target):
    system, minor = target
    options = ["--only-binary", ":all:", "--no-deps", "--python-version", f"3.{minor}", "--quiet"]
    options += [f"--platform={tag}" for tag in SYSTEMS[system][2]]
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "pip", "download", *options, "--dest", folder, *pins(system, minor)]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
    print(
        f"{system}, Python 3.{minor}: {done.stderr.splitlines()[-1] if done.returncode else 'all wheels'}", flush=True
    )
    return done.returncode


if __name__ == "__main__":
    targets = [(system, minor) for system, (first, last) in SUPPORTED.items() for minor in range(first, last + 1)]
    sys.exit(max(ThreadPoolExecutor(2).map(check, targets)))
