"""The local page's times in Chromium, from the drop to the sheet: PYTHONPATH=tests python tests/benchmarks/page.py"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from browser import open_page
from serving import serving


def table(folder, regions, periods, wide):
    days, names = (
        pd.date_range("2021", periods=periods, freq="MS" if wide else "D"),
        [f"Wilayah {n}x" for n in range(regions)],
    )
    counts = pd.DataFrame(
        np.random.default_rng(0).poisson(30, (regions, periods)), pd.Index(names, name="Kabupaten"), days.date
    )
    rows = (
        counts.set_axis(days.strftime("%b %Y"), axis=1)
        if wide
        else counts.rename_axis(columns="Tanggal").stack().rename("Kasus")
    )
    rows.reset_index().to_excel(path := folder / f"dbd-{len(rows)}.xlsx", index=False)
    return path, len(rows)


def timed(title, page, action):
    begin = time.perf_counter()
    with page.expect_navigation():
        action()
    page.wait_for_selector("#sheet td[tabindex]", timeout=120_000)
    print(f"{title:48} {time.perf_counter() - begin:5.2f} s", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name, serving(Path(name, "w")) as server, open_page(1280, server.url) as page:
        for path, rows in (table(Path(name), 200, 24, wide=True), table(Path(name), 100, 1000, wide=False)):
            page.goto(server.url)
            timed(
                f"{rows:,} rows, from the drop to the sheet",
                page,
                lambda path=path: page.set_input_files("[name=files]", path),
            )
        page.fill("input[name=cell]:visible", "C99000")
        timed("going to row 99,000", page, page.get_by_role("button", name="Go").click)
        page.click("[data-cell=C99000]")
        timed("a correction", page, page.get_by_role("button", name="deaths").click)
