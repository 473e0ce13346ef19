"""Fits to simulated districts, against their truth: python tests/benchmarks/accuracy.py [turns] [imported]

The counts come from plain growth curves and a branching process, and not from wabah's models.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

YEARS = 12
SHAPES = {  # growth a year: at first, and in the last three years
    "a turn upwards": (-0.3, 0.45),
    "a turn downwards": (0.3, -0.45),
    "a steady fall": (-0.3, -0.3),
    "flat": (0, 0),
}


def fitted(folder, rows):
    pd.DataFrame(rows).to_csv(folder / "malaria.csv", index=False)
    words = ["fit", "--data", folder / "malaria.csv", "--population", "5000000", "--out", folder, "--json"]
    done = subprocess.run([sys.executable, "-m", "wabah", *words], stdout=subprocess.PIPE, check=True)
    regions = json.loads(done.stdout)["regions"]
    print(f"{sum(each['status'] == 'ok' for each in regions.values())} of {len(regions)} converged")
    return regions


def turns(folder):
    rng, rows, shapes = np.random.default_rng(1), [], {}
    for number in range(200):
        name = f"District {number}x"
        shapes[name] = list(SHAPES)[number % len(SHAPES)]
        levels = np.cumsum(np.repeat(SHAPES[shapes[name]], [YEARS - 3, 3]))
        means = np.exp(levels - levels[-1] + rng.uniform(np.log(150), np.log(2000)))
        counts = rng.negative_binomial(30, 30 / (30 + means))
        rows += [{"Kabupaten": name, "Tahun": year, "Kasus": count} for year, count in enumerate(counts, 2012)]
    regions, covered = fitted(folder, rows), []
    for name, each in regions.items():
        with np.load((folder / each["file"]).with_suffix(".npz")) as arrays:
            lower, upper = np.quantile(arrays["draws.growth_now"], [0.05, 0.95])
        covered.append(lower < SHAPES[shapes[name]][1] < upper)
    called = pd.Series({name: each["now"]["direction"] for name, each in regions.items()}, name="is called")
    print(pd.crosstab(pd.Series(shapes, name="truth"), called, normalize="index"))
    print(f"the 90% intervals of growth_now cover {np.mean(covered):.1%}")
    print(f"dispersion, truly 30: {np.median([e['estimates']['dispersion']['median'] for e in regions.values()]):.1f}")


def imported(folder):
    rng, rows, truth = np.random.default_rng(1), [], {}
    for number, reproduction in enumerate(np.linspace(0.1, 0.9, 120)):
        name, usual = f"District {number}x", rng.uniform(10, 80)
        truth[name] = reproduction
        for year in range(2017, 2024):
            generation = brought = rng.poisson(usual)
            local = 0
            while generation:
                generation = rng.poisson(reproduction * generation)
                local += generation
            rows.append({"Kabupaten": name, "Tahun": year, "Indigenous": local, "Impor": brought})
    found = {name: each["estimates"]["R_local"] for name, each in fitted(folder, rows).items()}
    covered = np.mean([each["lower"] < truth[name] < each["upper"] for name, each in found.items()])
    error = np.mean([abs(each["median"] - truth[name]) for name, each in found.items()])
    print(f"the 95% intervals of R_local cover {covered:.1%}, and its median is off by {error:.3f} on average")


if __name__ == "__main__":
    parts = {each.__name__: each for each in (turns, imported)}
    for part in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as name:
            parts[part](Path(name))
