"""What a table's title, sheet name, file name and options say of all its numbers."""

import re
from typing import Any

from wabah.tables import regions
from wabah.tables.grid import Grid
from wabah.tables.layout import Layout
from wabah.tables.options import Options
from wabah.tables.words import SEVERAL_DISEASES, describe, disease_name


class Context:
    """What holds for the whole table, and where each fact came from, so that its use can be reported."""

    def __init__(self, grid: Grid, layout: Layout, options: Options, notes: list[str]) -> None:
        self.notes, self.options = notes, options
        title = " | ".join(layout.titles)
        self.sources = [
            ("file name", re.sub(r"[-.]", " ", grid.path.stem)),
            ("sheet name", grid.sheet),
            ("title", title),
        ]
        self.facts: dict[str, tuple[Any, str]] = {}
        for origin, text in self.sources:
            # A title may list the diseases that its columns hold.
            found = {key: value for key, value in describe(text).items() if value != SEVERAL_DISEASES}
            if "other" in found and (
                origin == "title" or "measure" in found or re.search("rate|angka", found["other"])
            ):
                self.facts["measure"] = (None, origin)
                found = {key: value for key, value in found.items() if key != "measure"}
            if "years" in found:
                self.facts.pop("year", None)
            usable = ("disease", "year", "measure", "months", "running") + (
                () if origin == "file name" else ("scale", "group")
            )
            self.facts |= {key: (found[key], origin) for key in usable if key in found}
            if place := regions.named_in(text):
                self.facts["region"] = (place, origin)
        flags = {"disease": options.disease and disease_name(options.disease), "year": options.year}
        flags |= {"measure": options.measure, "region": options.region and regions.display(options.region)}
        self.facts |= {key: (value, "options") for key, value in flags.items() if value}

    def use(self, key: str) -> Any:
        value, origin = self.facts.get(key, (None, ""))
        if value is not None:
            self.tell(f"{key}: {value}, from the {origin}")
        return value

    def tell(self, line: str) -> None:
        if line not in self.notes:
            self.notes.append(line)

    def peek(self, key: str) -> Any:
        return self.facts.get(key, (None, ""))[0]
