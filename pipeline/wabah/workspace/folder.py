"""Making a workspace, finding it, and reading its parameters."""

import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import Any

from wabah import files, yamlfile
from wabah.errors import InputError
from wabah.yamlfile import Document, Schema

_CODE, _STAMP = "pipeline/wabah", ".wabah-version"
_SETTINGS = {
    ".dvc/config": "[core]\n    analytics = false\n    check_update = false\n",
    ".dvc/.gitignore": "/config.local\n/tmp\n/cache\n",
    ".dvcignore": "__pycache__/\n.*.tmp\n~$*\n",
    ".gitattributes": "* -text\n",
    ".gitignore": "/fits/**\n!/fits/*/\n!/fits/*/summary.json\n!/fits/*/backtest.json\n!/fits/metrics.json\n",
}


class Rates(Schema):
    file: str
    year: int | None = None
    region: str | None = None
    disease: str | None = None


class _Params(Schema):
    rates: Rates | None
    fits: dict[str, dict[str, Any]]


def find(start: Path = Path()) -> Path | None:
    for folder in [start, *start.resolve().parents]:
        if (folder / "params.yaml").is_file() and (folder / "data" / "raw").is_dir():
            return folder
    return None


def require(start: Path = Path()) -> Path:
    if (root := find(start)) is None:
        raise InputError(f"{start.resolve()} is not in a workspace. Go to one, or make one with: wabah init FOLDER")
    return root


def boundaries(root: Path) -> list[Path]:
    return sorted(path for path in (root / "data" / "raw").iterdir() if path.suffix.lower() == ".geojson")


def params(root: Path) -> Document:
    document = yamlfile.read(root / "params.yaml")
    names = document.validate(_Params).fits
    for name in names:
        # The name becomes a folder and part of a command.
        reserved = re.fullmatch(r"report|compared|con|prn|aux|nul|(com|lpt)\d", name.lower())
        if reserved or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,59}", name):
            document.fail(("fits", name), "a fit's name is a letter, then letters, digits, - and _, and not 'report'.")
        if sum(other.lower() == name.lower() for other in names) > 1:
            document.fail(("fits", name), "another fit's name differs only in case. Rename one.")
    return document


def create(root: Path) -> None:
    """With the starter data. Nothing that is already there is overwritten."""
    content = {name: text.encode() for name, text in _SETTINGS.items()}
    for path in sorted((files.STARTER / "data").rglob("*.*")):
        content[path.relative_to(files.STARTER).as_posix()] = path.read_bytes()
    content["dvc.yaml"] = (files.STARTER / "dvc.yaml").read_bytes().replace(_CODE.encode(), _STAMP.encode())
    content["params.yaml"] = (files.STARTER / "params.yaml").read_bytes()  # last: it marks the workspace as whole
    for name, data in content.items():
        path = root / name
        if (name == "params.yaml" and path.exists()) or (
            name not in _SETTINGS and path.is_file() and path.read_bytes() != data
        ):
            raise InputError(f"{path} exists already. Use that workspace with 'wabah run', or choose a new folder.")
    for name, data in content.items():
        if not (root / name).exists():
            files.write(root / name, data)
    prepare(root)


def prepare(root: Path) -> None:
    """Fits DVC's settings to the folder as it is now, and lets an upgrade of wabah rerun the stages."""
    if not (root / ".dvc" / "config").is_file():
        files.write(root / ".dvc" / "config", _SETTINGS[".dvc/config"])
    local, without_git = root / ".dvc" / "config.local", "[core]\n    no_scm = true\n"
    text = local.read_text(encoding="utf-8") if local.is_file() else ""
    if (root / ".git").exists() and text == without_git:
        local.unlink()
    elif not (root / ".git").exists() and "no_scm" not in text:
        files.write(local, text.replace("[core]\n", without_git) if "[core]\n" in text else without_git + text)
    if not (root / _CODE).is_dir():
        sources = sorted(path for path in files.PACKAGE.rglob("*.*") if path.is_file() and path.suffix != ".pyc")
        files.write(root / _STAMP, files.digest([files.digest(path.read_bytes()) for path in sources]) + "\n")


def reproduce(root: Path, settings: dict[str, str]) -> int:
    """Runs the DVC stages with this same installation of wabah, whether or not it is on the PATH."""
    prepare(root)
    scripts = [sysconfig.get_path("scripts"), sysconfig.get_path("scripts", sysconfig.get_preferred_scheme("user"))]
    launcher = [str(Path(sys.argv[0]).absolute().parent)] if Path(sys.argv[0]).stem == "wabah" else []
    path = os.pathsep.join([*launcher, *scripts, os.environ.get("PATH", "")])
    environment = os.environ | settings | {"PATH": path, "PYTHONUTF8": "1", "DVC_NO_ANALYTICS": "1"}
    environment.pop("SHELL", None)  # DVC would start the user's own, whose settings may change the PATH
    return subprocess.run([sys.executable, "-m", "dvc", "repro"], cwd=root, env=environment, check=False).returncode
