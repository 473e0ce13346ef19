"""What wabah offers its users, as a list of lines. At a release: python tests/surface.py > .../surface.txt"""

import inspect
import json
import shutil
import tempfile
from pathlib import Path

import typer

import wabah as package
from helpers import ROOT, as_json, regular, write, yearly
from wabah import cli, files

STORED = ROOT / "tests/compatibility/release-1/workspace"
TREND = {
    "model": "sirs", "data": {"file": "two.csv"}, "set": {"N": "population", "gamma": "1 / 55"},
    "estimate": {
        "beta": {"prior": "uniform", "min": 0.01, "max": 0.03},
        "k": {"prior": "lognormal", "median": 20, "sigma": 1, "shared": True},
    },
    "yearly": {"beta": {"sd": 0.02}},
    "observe": [{"incidence": "infection", "family": "negbin", "dispersion": "k"}],
}  # fmt: skip
OUTBREAK = {
    "model": "sir", "data": {"file": "days.csv"}, "method": "mle", "estimate": {"beta": {"min": 0.5, "max": 3}},
    "observe": [{"prevalence": "I", "family": "poisson"}],
}  # fmt: skip
JSON_COMMANDS = [
    "rates data/raw/malaria.csv counts.csv --year 2020",
    "analyze sirs",
    "analyze two-diseases.yaml",
    "audit contoh",
    "forecast malaria-1",
    "control malaria-1",
    "control malaria-1 --parameter beta",
    "control malaria-1 --set beta=0.9*beta",
    "fit malaria-1",
    "fit trend.yaml",
    "fit outbreak.yaml",
    "backtest malaria-1 --origin 2020",
    "calibrate malaria-1 --data-sets 2",
]
TWO_DISEASES = """
compartments: [S, I, J]
infected: {one: [I], other: [J]}
parameters: {a: 0.3, b: 0.2, mu: 0.1}
flows:
  birth: {to: S, rate: mu}
  first: {from: S, to: I, rate: a * S * I, new_infection: one}
  second: {from: S, to: J, rate: b * S * J, new_infection: other}
  death_S: {from: S, rate: mu * S}
  death_I: {from: I, rate: mu * I}
  death_J: {from: J, rate: mu * J}
initial: {S: 0.9, I: 0.05, J: 0.05}
"""


def commands():
    group = typer.main.get_command(cli.app)
    for name, command in {"": group, **group.commands}.items():
        yield f"command wabah {name}".strip()
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        yield from (f"argument {name} {position}" for position in range(len(arguments)))
        for option in command.params:
            if option not in arguments:
                yield from (f"flag {name} {flag}" for flag in [*option.opts, *option.secondary_opts])
                if option.envvar:
                    yield f"variable {name} {option.envvar}"


def python_names():
    for name in package.__all__:
        yield f"python {name}"
        if inspect.isfunction(function := getattr(package, name)):
            for position, each in enumerate(inspect.signature(function).parameters.values()):
                place = position if each.kind == each.POSITIONAL_OR_KEYWORD else each.kind.name
                yield f"python {name} {place} {each}".partition(":")[0]


def built_in():
    for kind in ("models", "specs", "studies"):
        yield from (f"{kind} {path.stem}" for path in (files.STARTER / "data" / kind).glob("*.yaml"))


def keys(value, path):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}/{key}"
            yield from keys(item, f"{path}/{key}")
    elif isinstance(value, list):
        for item in value:
            yield from keys(item, path)


def json_keys(folder):
    root = shutil.copytree(STORED, folder / "workspace")
    yearly(root / "two.csv", {"A": [700, 800, 760, 900], "B": [650, 700, 820, 850]})
    regular(root / "days.csv", [3, 9, 25, 70, 160, 250], "2020-01-01", 1)
    write(root / "counts.csv", "Kabupaten,Tahun,Kelahiran,Malaria Diobati\nContoh,2020,3000,100\n")
    for name, content in (("trend", TREND), ("outbreak", OUTBREAK), ("two-diseases", TWO_DISEASES)):
        write(root / f"{name}.yaml", content)
    for command in JSON_COMMANDS:
        yield from keys(as_json(*command.split(), cwd=root), f"json {command}: ")
    yield from keys(json.loads((root / "fits/malaria-1/summary.json").read_text()), "summary.json: ")


def surface(folder):
    return {*commands(), *python_names(), *built_in(), *json_keys(folder)}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print("\n".join(sorted(surface(Path(scratch)))))
