"""A job: one fit's spec, model and slice of the data, checked, and complete enough to run on any machine."""

from dataclasses import replace

import numpy as np
import pandas as pd

from wabah import files, yamlfile
from wabah.errors import InputError, suggest
from wabah.fitting.data import RegionData, Series
from wabah.fitting.spec import Data, Plan, Spec, plan_of, read_plan
from wabah.fitting.task import Task
from wabah.models.reader import read_model
from wabah.phrases import Text, some, verbatim
from wabah.rates import Rates
from wabah.records import Record
from wabah.runs.splits import known_splits, within_old_boundary
from wabah.tables import series
from wabah.tables.merge import merge
from wabah.tables.options import DEMOGRAPHY, PER
from wabah.tables.reader import read_table
from wabah.tables.words import disease_name
from wabah.yamlfile import Document, S

FORMAT = 1


class Job(Record):
    format: int
    study: str | None
    name: str
    disease: str
    spec: Spec
    model: str  # the text of its file
    model_name: str
    regions: dict[str, RegionData]

    @property
    def plan(self) -> Plan:
        return plan_of(self.spec, self.model, self.model_name)

    def task(self, region: str, data: RegionData) -> Task:
        """Without what only selects or describes, so that choosing other regions leaves its fingerprint alone."""
        selection = _only(self.spec.data, but={"file", "disease", "regions", "years"})
        spec = _only(self.spec, but={"about", "study", "published", "backtest"})
        spec = spec.model_copy(update={"data": selection, "model": self.model_name})
        return Task(spec=spec, model=self.model, model_name=self.model_name, region=region, data=data)


def _only(part: S, but: set[str]) -> S:
    return part.model_construct(**{name: getattr(part, name) for name in part.model_fields_set - but})


def own_observations(document: Document) -> pd.DataFrame | None:
    """Those of the files that the spec names, if it names any."""
    data = document.validate(Spec).data
    if data.file is None:
        return None
    paths = [document.path.parent / each.replace("\\", "/") for each in np.atleast_1d(data.file).tolist()]
    with document.at("data", "file"):
        return merge([read_table(path, disease=data.disease) for path in paths])[0]


def make_job(name: str, document: Document, observations: pd.DataFrame, rates: Rates | None = None) -> Job:
    spec = document.validate(Spec)
    with document.at("model"):
        path = files.find("models", spec.model, document.path.parent, but=document.path)
    text = yamlfile.text_of(path)
    model = read_model(yamlfile.parse(text, path))
    available = rates.rates if rates else {}
    for missing in [each for each in spec.rates if each not in available]:
        document.fail(("rates",), f"the rates stage gives no '{missing}'. Check 'rates' in params.yaml.")
    settings = {each: available[each].value for each in spec.rates} | document.data.get("set", {})
    document = replace(document, data=document.data | {"set": settings})
    plan = read_plan(document, model)
    disease = _disease(document, spec, observations)
    with document.at("data", "regions"):
        chosen = series.by_region(observations, np.atleast_1d(spec.data.regions or []).tolist(), disease)

    def data_of(region: str) -> RegionData | None:
        try:
            rows = (
                chosen[region] if region in chosen else series.by_region(observations, [region], disease).popitem()[1]
            )
        except InputError:
            return None
        return _slice(spec, rows, disease)

    splits = known_splits(document.path.parent)
    regions = {region: data for region in chosen if (data := within_old_boundary(region, splits, data_of))}
    if not spec.data.regions:
        regions = {region: each for region, each in regions.items() if each.warnings or each.size}
    if not any(each.size for each in regions.values()):
        reasons = [text["en"] for each in regions.values() for text in each.warnings]
        wanted = some(f"{entry.measure} ({entry.group})" for entry in spec.observe)
        years = observations.start.dt.year
        has = f"The data hold {some(observations.measure.unique())} for {years.min()}-{years.max()}."
        document.fail(("data",), f"the selection holds no {wanted}. {reasons[0] if reasons else has} Change it.")
    if plan.needs_population and not _can_assume(spec.data) and not any(each.population for each in regions.values()):
        document.fail(("data",), "the spec uses 'population', and the data have none. Add a table, or 'population: N'.")
    with document.at("study"):
        study = spec.study and files.find("studies", spec.study, document.path.parent, but=document.path).as_posix()
    return Job(
        format=FORMAT, study=study, name=name, disease=disease, spec=plan.spec, model=text, model_name=model.name,
        regions=regions,
    )  # fmt: skip


def _can_assume(data: Data) -> bool:
    return bool(data.population or data.assume_cases_per_100000)


def _disease(document: Document, spec: Spec, observations: pd.DataFrame) -> str:
    measures = {entry.measure for entry in spec.observe} | PER.keys()
    known = sorted(set(observations.disease[observations.measure.isin(measures)]) - {""})
    chosen = disease_name(spec.data.disease) if spec.data.disease else None
    if chosen not in known and (chosen or len(known) > 1):
        problem = f"the data have no {spec.observe[0].measure} of '{chosen}'" if chosen else "say which disease"
        document.fail(("data", "disease"), f"{problem}. {suggest(chosen or '', known)}")
    return chosen or next(iter(known), "")


def _slice(spec: Spec, rows: pd.DataFrame, disease: str) -> RegionData:
    warnings: list[Text] = []
    rows = rows[(rows.disease == disease) | rows.measure.isin([*DEMOGRAPHY, "susceptible"])]
    try:
        observed = []
        for entry in spec.observe:
            found = series.counts(rows, entry.measure, entry.group, warnings)
            if (years := spec.data.chosen_years()) is not None:
                found = found[found.start.dt.year.isin(years)]
            observed.append(Series(start=found.start, end=found.end, value=found.value))
        return RegionData(series=observed, population=series.population(rows).to_dict(), warnings=warnings)
    except InputError as error:
        return RegionData(series=[], population={}, warnings=[verbatim(str(error))])
