"""Bringing a workspace's copies of the ready-made files up to date, where the user has not edited them."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from wabah import __version__, files, yamlfile
from wabah.errors import InputError
from wabah.workspace import changing, folder
from wabah.workspace.changing import Edits

_RELEASED = Path(__file__).with_name("released.json")  # checksums of what each release shipped; see tests/released.py
_USERS_OWN = ("data", "study")  # what a fit is of, and what it is compared with: these carry over
_BACKUP = "before-upgrade.zip"


@dataclass
class Upgrade:
    edits: Edits = field(default_factory=dict)
    replaced: list[str] = field(default_factory=list)
    kept: list[str] = field(default_factory=list)  # edited, though a newer one exists


def text_checksum(data: bytes) -> str:
    """The same whatever a checkout or an editor did to the encoding and the ends of lines."""
    return files.digest(files.decode(data)[0].replace("\r\n", "\n"))[:16]


def fit_checksum(spec: dict[str, Any]) -> str:
    return files.digest({key: value for key, value in spec.items() if key not in _USERS_OWN})[:16]


def plan(root: Path) -> Upgrade:
    found, released = Upgrade(), json.loads(_RELEASED.read_text(encoding="utf-8"))
    if folder.is_checkout(root):
        return found
    for name, new in folder.starter().items():
        if name.startswith("data/raw/") or not (root / name).is_file():
            continue
        own, known = text_checksum((root / name).read_bytes()), released["files"].get(name, [])
        if own != text_checksum(new) and own in known:
            found.edits[name] = new
            found.replaced.append(name)
        elif name == "params.yaml":
            _plan_fits(root, released, found)
        elif own != text_checksum(new) and set(known) - {text_checksum(new)}:
            found.kept.append(name)
    return found


def _plan_fits(root: Path, released: dict[str, dict[str, list[str]]], found: Upgrade) -> None:
    """The starter's own fits, and those that `add` made from a ready-made spec."""
    own, starter = folder.params(root).data["fits"], folder.params(files.STARTER).data["fits"]
    specs = {name: yamlfile.read(files.STARTER / name).data for name in released["specs"]}
    newer: dict[str, Any] = {}
    for name, spec in own.items():
        if name in starter:
            new, known = starter[name], released["fits"].get(name, [])
        elif origin := _made_from(spec, specs, released["specs"]):
            new, known = specs[origin], released["specs"][origin]
        else:
            continue
        if fit_checksum(spec) != fit_checksum(new) and fit_checksum(spec) in known:
            newer[name] = new | {key: spec[key] for key in _USERS_OWN if key in spec}
        elif fit_checksum(spec) != fit_checksum(new) and set(known) - {fit_checksum(new)}:
            found.kept.append(f"the fit {name}")
    if not _is_upgraded(root):
        siblings = [(spec.get("study"), spec.get("data")) for spec in own.values()]
        added = {name: spec for name, spec in starter.items() if name not in own and name not in released["fits"]}
        newer |= {name: spec for name, spec in added.items() if (spec["study"], spec["data"]) in siblings}
    if newer:
        found.edits["params.yaml"] = folder.with_fits(root, newer)
        found.replaced += [f"the fit {name}" for name in newer]


def _made_from(spec: dict[str, Any], specs: dict[str, Any], checksums: dict[str, list[str]]) -> str | None:
    """The ready-made spec that it is a released copy of, or whose title it has."""
    copies = [path for path, known in checksums.items() if fit_checksum(spec) in known]
    return next(iter(copies + [path for path, each in specs.items() if each["about"] == spec.get("about")]), None)


def _is_upgraded(root: Path) -> bool:
    path = root / folder.MADE_BY
    return path.is_file() and path.read_bytes().strip() == __version__.encode()


def notice(root: Path) -> list[str]:
    found = plan(root)
    if found.replaced or (found.kept and not _is_upgraded(root)):
        names = ", ".join(found.replaced or found.kept)
        return [f"wabah {__version__} has newer versions of {names}. To bring them in, run: wabah upgrade"]
    return []


def upgrade(root: Path) -> list[str]:
    found = plan(root)
    lines = [f"Replaced: {name}" for name in found.replaced]
    lines += [f"Kept, since you edited it: {name}" for name in found.kept]
    if found.kept:
        lines.append(f"The newer versions, to compare with, are in {files.STARTER}.")
    edits = found.edits | ({} if folder.is_checkout(root) else {folder.MADE_BY: f"{__version__}\n".encode()})
    if not found.edits:
        changing.commit(root, edits)
        return [*lines, "Nothing needs replacing."]
    changing.commit(root, {_BACKUP: changing.archive(changing.contents(root, edits), edits)} | edits)
    return [*lines, f"The earlier files are in {_BACKUP}. To go back: wabah upgrade --undo", "Next: wabah run"]


def undo(root: Path) -> list[str]:
    if not (root / _BACKUP).is_file():
        raise InputError(f"{root / _BACKUP} is not there, so there is no upgrade to undo.")
    edited = changing.apply(root, root / _BACKUP)
    if not edited:
        (root / _BACKUP).unlink()
    kept = [
        f"Kept, since it has changed after the upgrade: {name}. The earlier one is in {_BACKUP}." for name in edited
    ]
    return [*kept, "The upgrade is undone. Next: wabah run"]
