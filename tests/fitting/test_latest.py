"""Counts by day, week or month: the latest stretch follows them, whichever way they go."""

import numpy as np
import pandas as pd
import pytest

from helpers import CASES, HEADER, as_json, fit, holds, regular, shared, template, wabah, write
from wabah import yamlfile


def fitted(folder, path, days, *more):
    """The one region, after the check that each R and its growth lie on the same side of no change."""
    words = ["--disease", "other", "--region", "X", "--infectious-days", days, "--out", folder / "out", *more]
    (found,) = as_json("fit", "--data", path, *words)["regions"].values()
    assert found["status"] == "ok", found["warnings"]
    with np.load((folder / "out" / found["file"]).with_suffix(".npz")) as arrays:
        for stretch in ("now", "latest"):
            sides = np.sign(arrays[f"draws.R_{stretch}"] - 1) * np.sign(arrays[f"draws.growth_{stretch}"])
            assert (sides >= 0).all()
    return found


def a_week(change):
    """A change in a week, as growth a year."""
    return np.log1p(change) / 7 * 365.25


def until(folder, name, last_day):
    table = pd.read_csv(shared(f"data/{name}"))
    table[table.iloc[:, :3].filter(like="date").iloc[:, 0] <= last_day].to_csv(folder / "t.csv", index=False)
    return folder / "t.csv", table


def test_a_rebound_is_rising(tmp_path):
    found = fitted(tmp_path, CASES / "now/rebound.csv", 5)
    assert found["latest"] == {"start": "2025-03-31", "end": "2025-04-13", "direction": "rising"} | {
        "chance_rising": pytest.approx(1, abs=0.01),
        "compared": {
            "before": {"start": "2025-03-24", "end": "2025-03-30", "cases": 62, "complete": True},
            "after": {"start": "2025-04-07", "end": "2025-04-13", "cases": 147, "complete": True},
        },
    }
    assert holds(found["estimates"]["growth_latest"], a_week(0.6))
    assert "weekday_sd" in found["estimates"]


def test_a_slow_decline_is_slow(tmp_path):
    found = fitted(tmp_path, CASES / "now/slow_decline.csv", 5)
    assert found["latest"]["direction"] == "falling"
    assert holds(found["estimates"]["growth_latest"], a_week(-0.15))
    assert found["estimates"]["R_latest"]["median"] == pytest.approx(0.89, abs=0.05)


def test_an_epidemic_that_is_over_leads_with_its_fall(tmp_path):
    found = fitted(tmp_path, CASES / "now/weekly_epidemic_over.csv", 17)
    assert found["latest"]["direction"] == "falling"
    assert found["estimates"]["growth_latest"]["median"] == pytest.approx(a_week(-0.12), rel=0.3)
    printed = wabah("fit", tmp_path / "out/spec.yaml")
    assert "by week: 81 of them" in printed.err
    said = " ".join(printed.out.split())
    assert said.index("Cases are falling") < said.index("Over the years")
    assert printed.out.index("falling") < printed.out.index("rising")
    assert wabah("report", tmp_path / "out").code == 0
    page = (tmp_path / "out/report/index.html").read_text(encoding="utf-8")
    assert page.index("Cases are falling") < page.index("with the season left out, cases are rising")
    assert pd.read_csv(tmp_path / "out/report/comparison.csv").verdict_latest[0] == "falling"


def test_just_past_the_peak_is_not_rising(tmp_path):
    found = fitted(tmp_path, CASES / "now/just_past_peak.csv", 5)
    assert found["latest"]["direction"] != "rising"
    assert found["estimates"]["R_latest"]["lower"] < 1


def test_days_without_a_row_are_doubted_until_they_are_called_zeros(tmp_path):
    path = CASES / "now/zero_days_left_out.csv"
    assert "--missing-is-zero" in fitted(tmp_path, path, 10, "--population", 60)["doubts"][0]["en"]
    found = fitted(tmp_path, path, 10, "--population", 60, "--missing-is-zero")
    assert not found["doubts"]
    assert found["estimates"]["R0"]["median"] == pytest.approx(2, abs=0.3)
    assert as_json("fit", tmp_path / "out/spec.yaml")["regions"]["X"] == found


@pytest.mark.parametrize(("last_day", "direction"), [("2010-11-26", "falling"), ("2011-08-13", "rising")])
def test_san_juan(tmp_path, last_day, direction):
    path, _ = until(tmp_path, "dengue_san_juan_weekly.csv", last_day)
    (found,) = as_json("fit", "--data", path, "--disease", "dengue", "--region", "X", "--out", tmp_path / "out")[
        "regions"
    ].values()
    assert (found["status"], found["latest"]["direction"]) == ("ok", direction)


def test_italy_falls_slowly_and_its_forecast_holds(tmp_path):
    path, table = until(tmp_path, "covid_italy_daily_2020.csv", "2020-04-21")
    found = fitted(tmp_path, path, 4.7)
    assert found["latest"]["direction"] == "falling"
    assert holds(found["estimates"]["growth_latest"], a_week(-0.15))
    assert found["estimates"]["R_latest"]["median"] == pytest.approx(0.85, abs=0.05)
    ahead = as_json("forecast", tmp_path / "out", "--horizon", 14)["regions"]["X"]["periods"]
    counts = table.set_index("date").iloc[:, -1]
    assert sum(p["quantiles"]["0.05"] <= counts[p["start"]] <= p["quantiles"]["0.95"] for p in ahead) >= 10


def test_sars_falls_after_its_superspreading_event(tmp_path):
    found = fitted(tmp_path, until(tmp_path, "sars_hong_kong_daily_2003.csv", "2003-04-10")[0], 8.4)
    assert found["latest"]["direction"] == "falling"
    # Cori's 0.64 is of the last week. The latest stretch starts a week earlier, at the event's peak.
    assert found["estimates"]["R_latest"]["upper"] < 0.75


def test_a_curve_that_cannot_bend_says_when_the_counts_turned(tmp_path):
    spec = template("other-outbreak", file=str(CASES / "now/rebound.csv"), disease="other", regions="X")
    del spec["wander"], spec["estimate"]["wander_sd"], spec["estimate"]["wander_days"]
    assert "cannot follow" in fit(tmp_path, spec)["X"]["doubts"][0]["en"]


def test_indigenous_and_imported_cases_by_month(tmp_path):
    months, rng = pd.period_range("2022-01", periods=30, freq="M"), np.random.default_rng(0)
    local = rng.poisson(np.append(np.full(26, 20), [30, 50, 90, 160]))
    rows = [
        f"A,unit,{month.start_time.date()},{month.end_time.date()},malaria,{measure},all,{count}\n"
        for month, own in zip(months, local, strict=True)
        for measure, count in (("indigenous", own), ("imported", rng.poisson(20)))
    ]
    found = as_json("fit", "--data", write(tmp_path / "t.csv", HEADER + "".join(rows)), "--out", tmp_path)["regions"][
        "A"
    ]
    assert (found["status"], found["latest"]["direction"]) == ("ok", "rising")
    assert found["estimates"]["R_local"]["median"] < found["estimates"]["R_latest"]["median"]


def test_a_workspaces_own_spec_for_waves_is_still_chosen(tmp_path):
    assert wabah("init", tmp_path, "--empty").code == 0
    write(tmp_path / "data/specs/influenza-waves.yaml", template("other-waves") | {"about": "Our own", "budget": 32})
    regular(tmp_path / "t.csv", [20, 30, 45, 60, 50, 40, 35, 45, 60, 80], "2024-01-01", 7)
    wabah("fit", "--data", "t.csv", "--out", "out", cwd=tmp_path)
    assert yamlfile.read(tmp_path / "out/spec.yaml").data["about"] == "Our own"
