"""The report's folder: pages in both languages, tables, and figures as files."""

import functools
import re
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from wabah import __version__, files, yamlfile
from wabah.models.reader import read_model
from wabah.phrases import LANGUAGES, plain_name, say, some
from wabah.report import (
    answer,
    answer_charts,
    as_typed,
    counted,
    dates,
    diagram,
    digits,
    drawing,
    expected,
    fit_charts,
    maps,
    model_sentences,
    notices,
    plots,
    sentences,
    study_charts,
    svg,
)
from wabah.report.chart import Chart
from wabah.report.results import Context, Fit
from wabah.report.sheets import comparison, sheets
from wabah.report.workbook import to_xlsx
from wabah.studies.results import Dossier
from wabah.studies.verdicts import VERDICTS
from wabah.tables import regions
from wabah.tables.options import PER

_FILED_REGIONS = 40  # a larger fit saves figures for this many of its highest regions
_UNFITTED_ROWS = 600
# What a model needs in order to fit, and no reader came for. Growth is shown as a change in percent instead.
_NUISANCE = re.compile(
    r"(first|season|wave|half|growth|wander)_.*|(weekday|reporting|imports)_sd|reachable|R_start|dispersion|correlation|drift_sd|persistence|year_sd"
)


def page_name(stem: str, language: str) -> str:
    return f"{stem}{'' if language == 'en' else f'.{language}'}.html"


def build(fits: list[Fit], out: Path, context: Context) -> Path:
    studies = context.studies
    # A second model of the same data is a check on the first, not another finding.
    twins = {fit: next((each for each in fits[:n] if each.same_data(fit)), None) for n, fit in enumerate(fits)}
    main = sorted((fit for fit in fits if not twins[fit]), key=lambda fit: bool(fit.study))
    study_page = {study.name: f"study-{files.slug(study.name)}" for study in studies}
    shared = {
        "tables": context.tables,
        "rates": context.rates,
        "fits": main + [fit for fit in fits if twins[fit]],
        "main": main,
        "own": [fit for fit in main if not fit.study],
        "published": [fit for fit in main if fit.study],
        "boundaries": list(context.boundaries),
        "twins": twins,
        "studies": studies,
        "unfitted": _unfitted(fits, context.observations),
        "study_page": study_page,
    }
    pages = {}
    for language in LANGUAGES:
        environment = environment_of(language)
        for study in studies:
            stem, model = study_page[study.name], read_model(yamlfile.parse(study.model, Path(study.name)), stored=True)
            pages[page_name(stem, language)] = environment.get_template("study.html").render(
                stem=stem, study=study, model=model, analysis=study.analysis, convention=study.convention
            )
        pages[page_name("index", language)] = environment.get_template("index.html").render(stem="index", **shared)
    _figures(main, studies, out / "figures")
    for name, text in pages.items():
        files.write(out / name, text)
    for path in out.glob("study-*.html"):
        if path.name not in pages and re.fullmatch(r"study-[a-z0-9-]+-[0-9a-f]{6}(\.id)?\.html", path.name):
            path.unlink()
    files.write(out / "comparison.csv", files.to_csv(comparison(fits)))
    files.write(out / "comparison.xlsx", to_xlsx(sheets(fits, context), prose="answer"))
    return out / "index.html"


def environment_of(language: str) -> jinja2.Environment:
    loader = jinja2.FileSystemLoader(Path(__file__).with_name("templates"), encoding="utf-8")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    helpers: list[Any] = [
        digits.span,
        answer.answer,
        answer.about_region,
        answer.first_regions,
        answer.change_of,
        answer.number_of,
        counted.how_many,
        expected.what_is_forecast,
        model_sentences.about_diagram,
        model_sentences.about_global_stability,
        model_sentences.about_shares,
        as_typed.when,
        notices.notices,
        notices.readable,
        plain_name,
        fit_charts.over_time,
        sentences.made_of,
        sentences.endemicity,
        answer_charts.against_published,
        answer_charts.channel,
        answer_charts.opening,
        answer_charts.ranking,
        answer_charts.small,
        maps.map_of,
        sentences.stability,
        sentences.cut,
        sentences.backtest,
        sentences.rivals,
        sentences.computed,
        sentences.fixed,
        digits.significant,
        digits.count,
        digits.interval,
        fit_charts.counts,
        fit_charts.reproduction,
        study_charts.figure,
    ]
    environment.globals |= {helper.__name__: functools.partial(helper, language=language) for helper in helpers}
    plain: list[Any] = [
        svg.draw,
        svg.draw_small,
        svg.key,
        sentences.years_of,
        digits.chance,
        some,
        fit_charts.forecasts,
        files.slug,
        diagram.equations,
        diagram.flow_diagram,
        page_name,
    ]
    environment.globals |= {helper.__name__: helper for helper in plain}
    environment.globals |= {
        "say": lambda key, /, **values: say(key.replace(" ", "_"), language, **values),
        "label": functools.partial(dates.period, language=language, short=True),
        "language": language,
        "version": __version__,
        "is_nuisance": _NUISANCE.fullmatch,
        "verdicts": VERDICTS,
        "suffix": "" if language == "en" else f"_{language}",
        "formula": diagram.formula,
    }
    return environment


def _unfitted(fits: list[Fit], observations: pd.DataFrame | None) -> list[Any]:
    """The latest figure of each region that has cases and no estimate."""
    if observations is None:
        return []
    covered = {
        (fit.summary.disease, regions.key(name)) for fit in fits for name, each in fit.regions.items() if each.estimates
    }
    rows = observations[observations.measure.isin(["cases", "suspected", *PER]) & (observations.group == "all")]
    rows = rows.sort_values(["end", "measure"], ascending=[False, True]).drop_duplicates(["key", "disease"])
    rows = rows[[pair not in covered for pair in zip(rows.disease, rows.key, strict=True)]]
    modelled = rows.disease.isin({fit.summary.disease for fit in fits})
    rows = rows.assign(other=~modelled).sort_values(
        ["other", "disease", "measure", "value"], ascending=[True, True, True, False]
    )
    return list(rows[:_UNFITTED_ROWS].itertuples())


def _figures(fits: list[Fit], studies: list[Dossier], folder: Path) -> None:
    """Only those that changed are drawn again."""
    charts: dict[str, Chart | None] = {}
    for language in LANGUAGES:
        charts[f"published_against_fitted.{language}.png"] = answer_charts.against_published(fits, language)
        for fit in fits:
            stem = files.slug(fit.name)[:-7]
            charts[f"{stem}_R.{language}.png"] = fit_charts.reproduction(fit, language)
            for name in list(fit.regions)[:_FILED_REGIONS]:
                charts[f"{stem}_{files.slug(name)}_channel.{language}.png"] = answer_charts.channel(fit, name, language)
                for index, chart in enumerate(fit_charts.counts(fit, name, language), 1):
                    charts[f"{stem}_{files.slug(name)}_{index}.{language}.png"] = chart
                charts[f"{stem}_{files.slug(name)}_R.{language}.png"] = fit_charts.over_time(fit, name, language)
        for study in studies:
            for index, entry in enumerate(study.figures, 1):
                charts[f"{files.slug(study.name)}_{index}.{language}.png"] = study_charts.figure(entry, language)
    index_file = folder / "captions.json"
    before = files.read_json(index_file) if index_file.is_file() else {}
    code = files.digest([Path(module.__file__ or "").read_bytes().hex() for module in (plots, drawing)])
    now = {}
    for name, each in charts.items():
        if each is not None:
            content = [code, __version__, vars(each) | {"layers": [vars(layer) for layer in each.layers]}]
            now[name] = {"caption": each.title, "drawn_from": files.digest(content)[:16]}
            if before.get(name) != now[name] or not (folder / name).is_file():
                plots.save(each, folder / name)
    for path in folder.glob("*.png"):
        if path.name in before and path.name not in now:
            path.unlink()
    files.write(index_file, files.to_json(now))
