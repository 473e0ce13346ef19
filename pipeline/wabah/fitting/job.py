"""A job: one fit's spec, model and slice of the data, checked, and complete enough to run on any machine."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from wabah import files, yamlfile
from wabah.errors import InputError, suggest
from wabah.fitting.spec import Data, Plan, Spec, read_plan
from wabah.models.reader import read_model
from wabah.phrases import Text, note, some, verbatim
from wabah.tables import periods, series
from wabah.tables.checks import lone_zeros
from wabah.tables.merge import merge
from wabah.tables.options import DEMOGRAPHY, PER
from wabah.tables.reader import read_table
from wabah.tables.words import disease_name
from wabah.yamlfile import Document

Job = dict[str, Any]
Region = dict[str, Any]  # series (start, end and value for each observed one), population by year, warnings


class Refusal(InputError):
    """One region's data cannot support the fit. The others go on."""

    def __init__(self, text: Text) -> None:
        super().__init__(text["en"])
        self.text = text


def own_observations(document: Document) -> pd.DataFrame | None:
    """Those of the files that the spec names, if it names any."""
    data = document.validate(Spec).data
    if data.file is None:
        return None
    paths = [document.path.parent / each.replace("\\", "/") for each in np.atleast_1d(data.file).tolist()]
    with document.at("data", "file"):
        return merge([read_table(path, disease=data.disease) for path in paths])[0]


def make_job(name: str, document: Document, observations: pd.DataFrame, rates: dict[str, Any] | None = None) -> Job:
    spec = document.validate(Spec)
    with document.at("model"):
        path = files.find("models", spec.model, document.path.parent, but=document.path)
    text = yamlfile.text_of(path)
    model = read_model(yamlfile.parse(text, path))
    available = (rates or {}).get("rates", {})
    for missing in [each for each in spec.rates if each not in available]:
        document.fail(("rates",), f"the rates stage gives no '{missing}'. Check 'rates' in params.yaml.")
    settings = {each: available[each]["value"] for each in spec.rates} | document.data.get("set", {})
    document = replace(document, data=document.data | {"set": settings})
    plan = read_plan(document, model)
    disease = _disease(document, spec, observations)
    with document.at("data", "regions"):
        chosen = series.by_region(observations, np.atleast_1d(spec.data.regions or []).tolist(), disease)
    regions = {region: _slice(spec, rows, disease) for region, rows in chosen.items()}
    if not spec.data.regions:
        regions = {region: each for region, each in regions.items() if each["warnings"] or _size(each)}
    if not any(map(_size, regions.values())):
        reasons = [text["en"] for each in regions.values() for text in each["warnings"]]
        wanted = some(f"{entry.measure} ({entry.group})" for entry in spec.observe)
        years = observations.start.dt.year
        has = f"The data hold {some(observations.measure.unique())} for {years.min()}-{years.max()}."
        document.fail(("data",), f"the selection holds no {wanted}. {reasons[0] if reasons else has} Change it.")
    if (
        plan.needs_population
        and not _can_assume(spec.data)
        and not any(each["population"] for each in regions.values())
    ):
        document.fail(("data",), "the spec uses 'population', and the data have none. Add a table, or 'population: N'.")
    with document.at("study"):
        study = spec.study and files.find("studies", spec.study, document.path.parent, but=document.path).as_posix()
    return {
        "format": 1,
        "study": study,
        "name": name,
        "disease": disease,
        "spec": document.data,
        "model": text,
        "model_name": model.name,
        "regions": regions,
    }


def _can_assume(data: Data) -> bool:
    return bool(data.population or data.assume_cases_per_100000)


def _size(region: Region) -> int:
    return sum(len(each["value"]) for each in region["series"])


def _disease(document: Document, spec: Spec, observations: pd.DataFrame) -> str:
    measures = {entry.measure for entry in spec.observe} | PER.keys()
    known = sorted(set(observations.disease[observations.measure.isin(measures)]) - {""})
    chosen = disease_name(spec.data.disease) if spec.data.disease else None
    if chosen not in known and (chosen or len(known) > 1):
        problem = f"the data have no {spec.observe[0].measure} of '{chosen}'" if chosen else "say which disease"
        document.fail(("data", "disease"), f"{problem}. {suggest(chosen or '', known)}")
    return chosen or next(iter(known), "")


def _slice(spec: Spec, rows: pd.DataFrame, disease: str) -> Region:
    warnings: list[Text] = []
    rows = rows[(rows.disease == disease) | rows.measure.isin([*DEMOGRAPHY, "susceptible"])]
    region: Region = {"series": [], "population": {}, "warnings": warnings}
    try:
        for entry in spec.observe:
            found = series.counts(rows, entry.measure, entry.group, warnings)
            if (years := spec.data.chosen_years()) is not None:
                found = found[found.start.dt.year.isin(years)]
            dates = {key: np.datetime_as_string(found[key].to_numpy(), "D").tolist() for key in ("start", "end")}
            region["series"].append(dates | {"value": found.value.tolist()})
        region["population"] = {str(year): people for year, people in series.population(rows).items()}
    except InputError as error:
        region |= {"series": [], "warnings": [verbatim(str(error))]}
    return region


def until(region: Region, last_day: str) -> Region:
    """The region as it was known at the end of that day."""
    kept = [sum(end <= last_day for end in each["end"]) for each in region["series"]]
    return {
        "series": [{key: each[key][:n] for key in each} for each, n in zip(region["series"], kept, strict=True)],
        "population": {year: people for year, people in region["population"].items() if year <= last_day[:4]},
        "warnings": [],
    }


def screen(plan: Plan, region: Region) -> tuple[list[dict[str, np.ndarray]], float, list[Text]]:
    """The series to fit, the population at their start, and warnings. Refuses data that cannot support a fit."""
    spec, warnings, found = plan.spec, list(region["warnings"]), []
    for each in region["series"]:
        rows = {key: np.array(each[key], float if key == "value" else "datetime64[D]") for key in each}
        if spec.data.lone_zeros == "skip" and (zeros := lone_zeros(rows["value"])).any():
            labels = map(periods.label, rows["start"][zeros], rows["end"][zeros])
            warnings.append(note("zeros_skipped", periods=some(labels, 12)))
            rows = {key: column[~zeros] for key, column in rows.items()}
        found.append(rows)
    if not found or not all(len(each["value"]) for each in found):
        raise Refusal(warnings[0] if warnings else note("no_data"))
    start, end, value = (np.concatenate([each[key] for each in found]) for key in ("start", "end", "value"))
    if len(value) < (needed := len(spec.estimate) + 1 if spec.method == "mle" else 2):
        raise Refusal(note("too_few", count=len(value), needed=needed))
    if not value.any():
        raise Refusal(note("all_zero"))
    if spec.start and start.min() < np.datetime64(spec.start):
        raise Refusal(note("before_start", start=str(spec.start), first=str(start.min())))
    people = pd.Series({int(year): size for year, size in region["population"].items()}, dtype=float).sort_index()
    population = spec.data.population or np.nan
    if len(people) and not spec.data.population:
        first, last = (each.astype(object).year for each in (start.min(), start.max()))
        population = series.population_in(people, first, warnings if plan.needs_population else [])
        series.population_in(people, last, warnings if plan.needs_population else [])
    if value.max() > np.fmax(population, people.max()):
        worst = value.argmax()
        facts = {"period": periods.label(start[worst], end[worst]), "value": value[worst], "population": population}
        raise Refusal(note("above_population", **facts))
    if np.isnan(population) and plan.needs_population:
        if not spec.data.assume_cases_per_100000:
            raise Refusal(note("no_population"))
        years = sum(((each["end"] - each["start"]).astype(int) + 1).sum() for each in found) / len(found) / 365.25
        population = float(f"{value.sum() / years / spec.data.assume_cases_per_100000 * 1e5:.2g}")
        warnings.append(note("population_assumed", population=population))
    return found, population, warnings
