"""The model file: its format, and the checks that refuse a broken one with its line."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np
import sympy as sp
from pydantic import Field

from wabah import files, yamlfile
from wabah.errors import suggest
from wabah.models import units
from wabah.models.equations import Equations
from wabah.models.expression import NAME, RESERVED, TIME, names_in, number, parse, substitute
from wabah.models.model import Flow, Model, Parameter, Reported
from wabah.models.numeric import vectorised
from wabah.yamlfile import Document, Keys, Schema

MAX_COMPARTMENTS, MAX_FLOWS = 100, 600


class _Parameter(Schema):
    value: str
    unit: str = ""
    about: str = ""
    min: float | None = None
    max: float | None = None
    assumed: bool = False


class _Flow(Schema):
    source: str | None = Field(None, alias="from")
    to: str | None = None
    rate: str
    new_infection: bool | str = False


class _Reported(Schema):
    cases: float = Field(gt=0)
    population: float | None = Field(None, gt=0)


class _File(Schema):
    compartments: list[str] = Field(min_length=1, max_length=MAX_COMPARTMENTS)
    infected: list[str] | dict[str, list[str]]
    parameters: dict[str, str | _Parameter] = Field({}, max_length=MAX_FLOWS)
    flows: dict[str, _Flow] = Field({}, max_length=MAX_FLOWS)
    equations: dict[str, str] = {}
    new_infections: dict[str, str] = {}
    time: Literal["day", "week", "month", "year"] = "day"
    derived: dict[str, str] = Field({}, max_length=MAX_FLOWS)
    initial: dict[str, str]
    reported: _Reported | None = None
    name: str = ""
    about: str = ""
    source: str = ""


def load_model(name: str | Path, beside: Path = Path()) -> Model:
    return read_model(yamlfile.read(files.find("models", name, beside)))


def read_expression(document: Document, keys: Keys, text: str, names: Mapping[str, sp.Expr]) -> sp.Expr:
    with document.at(*keys):
        return parse(text, names)


def read_model(document: Document, stored: bool = False) -> Model:
    """A `stored` one is part of a result, which must open even if its units would now be refused."""
    file = document.validate(_File)
    _check_names(document, file)
    if bool(file.flows) == bool(file.equations) or (file.flows and file.new_infections):
        document.fail((), "give either 'flows', or 'equations' with any 'new_infections'.")
    if not stored:
        _check_units(document, file)
    parameters = {}
    for name, entry in file.parameters.items():
        details = entry.model_dump() if isinstance(entry, _Parameter) else {"value": entry}
        if names_in(details["value"]):
            document.fail(("parameters", name), "a value is a number. Put what depends on other names under 'derived'.")
        value = read_expression(document, ("parameters", name), details.pop("value"), {})
        parameters[name] = Parameter(value, **details)
    unit = number(units.DAYS[file.time])
    as_written = {name: sp.Symbol(name) for name in [*file.compartments, *parameters, "t", *file.derived]}
    plain = {name: sp.Symbol(name) for name in [*file.compartments, *parameters]} | {"t": TIME / unit}
    derived: dict[str, sp.Expr] = {}
    for name, text in file.derived.items():
        if later := [used for used in names_in(text) if used in file.derived and used not in derived]:
            message = f"'{later[0]}' is not defined yet: the definition is circular or out of order. Define it first."
            document.fail(("derived", name), message)
        derived[name] = read_expression(document, ("derived", name), text, plain | derived)
    infected = _infected(document, file)
    flows, misprints = [_flow(document, file, name, infected, plain | derived, as_written) for name in file.flows], []
    if file.equations:
        equations = _equations(document, file, infected, plain | derived, as_written)
        flows = [replace(flow, rate=substitute(flow.written, plain | derived)) for flow in equations.flows()]
        misprints = equations.misprints
    for disease in infected:
        if not any(flow.disease == disease for flow in flows):
            mark = disease if len(infected) > 1 else "true"
            if file.equations:
                document.fail(("equations",), "no term brings new infections. Check 'infected', and the signs.")
            document.fail(("flows",), f"there is no infection flow. Mark it with 'new_infection: {mark}'.")
    model = Model(
        file.name or document.path.stem,
        tuple(file.compartments),
        infected,
        parameters,
        derived,
        tuple(replace(flow, rate=flow.rate / unit) for flow in flows),
        read_initial(document, file.initial, plain | derived, dict.fromkeys(file.compartments, sp.S.Zero)),
        {name: parse(text, as_written) for name, text in file.derived.items()},
        Reported(**file.reported.model_dump()) if file.reported else None,
        file.time,
        inferred=bool(file.equations),
        misprints=tuple(misprints),
    )
    _check_values(document, model)
    return model


def read_initial(
    document: Document, entries: Mapping[str, str], names: Mapping[str, sp.Expr], otherwise: Mapping[str, sp.Expr]
) -> dict[str, sp.Expr]:
    """Starting values, with `otherwise` for the compartments not named. One may use another's, as in S: N - I."""
    found = dict(otherwise)
    for name, text in entries.items():
        if name not in otherwise:
            document.fail(("initial", name), f"'{name}' is not a compartment. {suggest(name, otherwise)}")
        found[name] = read_expression(document, ("initial", name), text, names).subs("t", 0)
    return resolve(document, "initial", found)


def resolve(document: Document, key: str, entries: Mapping[str, sp.Expr]) -> dict[str, sp.Expr]:
    """The entries with each other's names written out, in whatever order they stand."""
    done: dict[str, sp.Expr] = {}
    while waiting := [name for name in entries if name not in done]:
        ready = [name for name in waiting if not {str(each) for each in entries[name].free_symbols} & set(waiting)]
        if not ready:
            document.fail((key, waiting[0]), "the definition is circular. Give one of its parts a value.")
        for name in ready:
            with document.at(key, name):
                done[name] = substitute(entries[name], done)
    return done


def _check_names(document: Document, file: _File) -> None:
    seen = set()
    places: list[tuple[Keys, str]] = [(("compartments", n), name) for n, name in enumerate(file.compartments)]
    places += [((kind, name), name) for kind in ("parameters", "derived") for name in getattr(file, kind)]
    for keys, name in places:
        if not re.fullmatch(NAME, name) or name in RESERVED or len(name) > 40:
            reserved = ", ".join(sorted(RESERVED))
            document.fail(keys, f"'{name[:50]}' cannot be a name. Use letters, digits and _, and not {reserved}.")
        if name in seen:
            document.fail(keys, f"'{name}' is defined twice. Rename one.")
        seen.add(name)


def _check_units(document: Document, file: _File) -> None:
    texts = [*file.derived.values(), *file.equations.values(), *(flow.rate for flow in file.flows.values())]
    used = {name for text in texts for name in names_in(text)}
    described = {name: each for name, each in file.parameters.items() if isinstance(each, _Parameter)}
    texts += [each for each in file.parameters.values() if isinstance(each, str) and not re.search("[*/]", each)]
    texts += [each.value for each in described.values() if re.match(r"(day|hari)s? ?(/|per)", each.unit)]
    for name, each in described.items():
        unit = units.per_time(each.unit)
        if name in used and unit not in (None, file.time) and not units.is_converted(str(unit), file.time, texts):
            document.fail(
                ("parameters", name, "unit"),
                f"this rate is per {unit}, and the model's time is in {file.time}s. If all its rates are per {unit}, "
                f"add 'time: {unit}' to the file. Otherwise convert this value, and change its unit.",
            )


def _equations(document: Document, file: _File, infected: dict, names: dict, as_written: dict) -> Equations:
    keys = {re.sub(r"^d(.+?) ?/ ?dt$|['′]$", lambda match: match[1] or "", key): key for key in file.equations}
    for name in keys.keys() - set(file.compartments):
        document.fail(("equations", keys[name]), f"'{name}' is not a compartment. {suggest(name, file.compartments)}")
    written = {}
    for name in file.compartments:
        if name not in keys:
            document.fail(("equations",), f"{name} has no equation. Add it, or put {name} under 'derived'.")
        read_expression(document, ("equations", keys[name]), file.equations[keys[name]], names)  # within the limits
        written[name] = parse(file.equations[keys[name]], as_written)
    equations = Equations(written, {name: names[name] for name in file.derived}, infected)
    stated = {
        n: read_expression(document, ("new_infections", n), t, as_written) for n, t in file.new_infections.items()
    }
    with document.at("new_infections"):
        equations.state_new_infections(stated)
    return equations


def _infected(document: Document, file: _File) -> dict[str, list[str]]:
    named = next((f.new_infection for f in file.flows.values() if isinstance(f.new_infection, str)), "infection")
    infected = file.infected if isinstance(file.infected, dict) else {named: file.infected}
    for names in list(infected.values()) or [[]]:
        for name in names or [""]:
            if name not in file.compartments:
                document.fail(("infected",), f"'{name}' is not a compartment. {suggest(name, file.compartments)}")
    return {disease: [name for name in file.compartments if name in names] for disease, names in infected.items()}


def _flow(
    document: Document, file: _File, name: str, infected: dict[str, list[str]], names: dict, as_written: dict
) -> Flow:
    entry, keys = file.flows[name], ("flows", name)
    for key, end in (("from", entry.source), ("to", entry.to)):
        if end is not None and end not in file.compartments:
            document.fail((*keys, key), f"'{end}' is not a compartment. {suggest(end, file.compartments)}")
    if entry.source == entry.to:
        document.fail(keys, "a flow needs 'from', 'to' or both, and they must differ.")
    disease = None
    if entry.new_infection:
        fitting = [each for each in infected if entry.to in infected[each] and entry.new_infection in (True, each)]
        fitting = [each for each in fitting if entry.source not in infected[each]] or fitting
        if len(fitting) != 1:
            document.fail(
                (*keys, "new_infection"),
                f"a new infection goes 'to' an infected compartment of one disease. {suggest('', infected)}",
            )
        disease = fitting[0]
    rate = read_expression(document, (*keys, "rate"), entry.rate, names)
    return Flow(name, entry.source, entry.to, rate, parse(entry.rate, as_written), disease)


def _check_values(document: Document, model: Model) -> None:
    start = model.start(model.values)
    for name, value in zip(model.compartments, start, strict=True):
        if not 0 <= value < np.inf:
            document.fail(("initial", name), f"it starts at {value:g}. Give a finite value, zero or more.")
    rates = vectorised([flow.rate for flow in model.flows])
    at_start = rates(model.values | dict(zip(model.compartments, start, strict=True)) | {"t": 0.0})
    for flow, value in zip(model.flows, at_start, strict=True):
        if not np.isfinite(value):
            keys = ("equations", str(flow.source or flow.target)) if model.inferred else ("flows", flow.name)
            document.fail(keys, f"its rate is {value} at the start. Check its divisions and powers.")
