"""What a workspace holds: its tables, the rates that they give, and each fit's job."""

from pathlib import Path

import pandas as pd

from wabah.errors import InputError
from wabah.rates import Rates, per_day_rates
from wabah.runs.job import Job, make_job, own_observations
from wabah.tables.merge import merge
from wabah.tables.reader import Table, read_table
from wabah.workspace import folder
from wabah.yamlfile import Document

NOT_TABLES = (".yaml", ".md", ".ini", ".db", ".geojson")


def tables(root: Path, but: Path | None = None) -> list[Table]:
    """Without options files, and without what Windows, Excel and editors leave beside a table."""
    paths = [
        path for path in (root / "data" / "raw").iterdir() if path.is_file() and path.suffix.lower() not in NOT_TABLES
    ]
    paths = [path for path in paths if path.name[0] not in ".~" and not (but and path.samefile(but))]
    return [read_table(path) for path in sorted(paths, key=lambda path: path.name)]


def observations(root: Path) -> pd.DataFrame:
    if not (found := tables(root)):
        raise InputError(f"{root / 'data' / 'raw'} holds no table. Add one with: wabah add FILE")
    return merge(found)[0]


def rates(root: Path) -> Rates:
    document = folder.params(root).part("rates")
    if document.data is None:
        return Rates(rates={})
    entry = document.validate(folder.Rates)
    with document.at("file"):
        table = read_table(root / entry.file, disease=entry.disease)
        return per_day_rates(table.observations, entry.year, entry.region, entry.disease)


def job(name: str, spec: Document, root: Path | None, known: pd.DataFrame | None = None) -> Job:
    """`known` saves reading the workspace's tables again."""
    own = own_observations(spec)
    if root is None and (own is None or spec.data.get("rates")):
        spec.fail(("data",), "outside a workspace a spec needs 'data: {file: ...}', and cannot use 'rates'.")
    found = own if own is not None else known if known is not None else observations(root or Path())
    return make_job(name, spec, found, rates(root) if root and spec.data.get("rates") else None)


def jobs(root: Path, known: pd.DataFrame) -> dict[str, Job]:
    fits = folder.params(root).part("fits")
    return {name: job(name, fits.part(name), root, known) for name in fits.data}
