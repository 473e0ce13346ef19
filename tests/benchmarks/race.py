"""The measurements behind peers.py, which runs this in the peers' environment."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import emcee
import numpy as np
import pandas as pd
import rivals
from arviz_stats.base import array_stats
from scipy.special import gammaln

from wabah import yamlfile
from wabah.fitting.observation import simulate
from wabah.fitting.posterior import find_optima
from wabah.fitting.region import fit_region
from wabah.fitting.task import prepare
from wabah.runs.job import make_job, own_observations

ERROR, MEMBERS, CHECKED, SAMPLING_SECONDS = 1e-5, 128, 8, 60
PAIR = "wabah {:,.1f}, emcee over libRoadRunner {:,.1f} ({:.1f}x)"
PEERS = {"libRoadRunner": rivals.roadrunner, "AMICI": rivals.amici, "solve_ivp": rivals.scipy}


def about(median, sigma):
    return {"prior": "lognormal", "median": median, "sigma": sigma}


def case(model, flow, estimate, **more):
    noise = {"share": about(0.02, 1), "dispersion": about(20, 1)}
    observe = [{"incidence": flow, "scale": "share", "family": "negbin", "dispersion": "dispersion"}]
    return {"model": model, "seed": 1, "estimate": estimate | noise, "observe": observe} | more


WAVE = {
    name: {"prior": "normal", "mean": mean, "sd": 0.2} for name, mean in (("season_cos", 0.2), ("season_sin", -0.1))
}
DENGUE = {"S_J": 5e4, "I_J": 100, "R_J": 9e4, "S_A": 3e5, "I_A": 100, "R_A": 5.6e5, "S_V": 8.2e5, "I_V": 100}
CASES = {
    "seasonal SIR-SI, 120 months": (
        120, "MS", case("seasonal-sirsi", "infection", {"beta_H": about(0.15, 0.2), "gamma": about(1 / 7, 0.2)} | WAVE),
    ),
    "yearly SIR, 10 years": (
        10, "YS", case("hidayati2017", "infection", {"number": about(1.03, 0.05), "alpha": about(0.018, 0.5)},
                       set={"beta": "number * alpha / 300000"}),
    ),
    "8 compartments, 48 months": (
        48, "MS", case("mufida2023", "infection_J", {"A": about(6e5, 0.3), "r": about(0.0713, 0.3)},
                       set={"lambda": "mu_H", "N_H": 1e6, "b": 0.5}, initial=DENGUE),
    ),
}  # fmt: skip


def task_of(folder, periods, frequency, spec):
    """With counts simulated at the priors' medians."""
    edges = pd.date_range("2010", periods=periods + 1, freq=frequency)
    table = pd.DataFrame(
        {"region": "Town", "role": "unit", "start": edges[:-1], "end": edges[1:] - pd.Timedelta(days=1)}
    )
    table = table.assign(disease="made-up", measure="cases", group="all", value=1)
    (folder / "spec.yaml").write_text(yamlfile.dump(spec | {"data": {"file": "counts.csv"}}))

    def read(counts):
        table.assign(value=counts).to_csv(folder / "counts.csv", index=False)
        document = yamlfile.read(folder / "spec.yaml")
        job = make_job("race", document, own_observations(document))
        return job.task("Town", job.regions["Town"])

    problem, rng, _ = prepare(read(1))
    return read(simulate(problem, problem.evaluate(np.zeros((len(problem.names), 1))), rng)[:, 0])


def seconds(work):
    """The quickest of repeats, since other work on the machine only ever adds."""
    times, stop = [], time.perf_counter() + 1.5
    while len(times) < 3 or time.perf_counter() < stop:
        begin = time.perf_counter()
        work()
        times.append(time.perf_counter() - begin)
    return min(times)


def inputs(problem, u):
    """For each member: the model's parameters, the starting state, the share reported and the dispersion."""
    values, members = problem.values(u), u.shape[1]
    table = np.array([np.broadcast_to(values[name], members) for name in problem.plan.model.values]).T.copy()
    return list(zip(table, problem.start(values, members).T, values["share"], values["dispersion"], strict=True))


def likelihood_with(solve, y):
    constant = gammaln(y + 1).sum()

    def likelihood(values, start, share, k):
        mean = share * solve(values, start)
        terms = gammaln(y + k) + k * np.log(k / (k + mean)) + y * np.log(mean / (k + mean))
        return terms.sum() - len(y) * gammaln(k) - constant

    return likelihood


def loosest(counts_at, reference):
    for rtol in 10 ** -np.arange(3, 13, 0.25):
        if np.abs(counts_at(rtol) / reference - 1).max() <= ERROR:
            return rtol
    return None


def race(problem, optimum, rng):
    """Seconds for one likelihood, at points scattered as the posterior is; and libRoadRunner's at its best."""
    u = rng.multivariate_normal(optimum.point, np.linalg.inv(optimum.curvature), MEMBERS).T.copy()
    u = optimum.point[:, None] + (u - optimum.point[:, None]) / 2  # curved ridges leave the wider cloud far out
    points, times = inputs(problem, u)[:CHECKED], np.append(0, problem.ends[0])
    subject = problem.plan.model, problem.plan.spec.observe[0].flows[0], times

    def counts(solve):
        return np.array([share * solve(values, start) for values, start, share, _ in points])

    def ours(rtol):
        problem.rtol = rtol
        return problem.evaluate(u).curve.T[:CHECKED]

    reference = counts(rivals.scipy(*subject)[1](3e-14))
    rtol = loosest(ours, reference)
    found = {"wabah": (seconds(lambda: problem.log_density(u)) / MEMBERS, rtol, None)}
    expected = problem.evaluate(u).pointwise.sum(axis=0)[:CHECKED]
    for name, build in PEERS.items():
        trials = []
        for at in build(*subject):  # each of its methods
            if rtol := loosest(lambda rtol, at=at: counts(at(rtol)), reference):
                likelihood = likelihood_with(at(rtol), problem.counts)
                assert np.allclose([likelihood(*each) for each in points], expected, atol=0.05)
                trials.append((seconds(lambda f=likelihood: [f(*each) for each in points]) / CHECKED, rtol, at))
        found[name] = min(trials, key=lambda each: each[0])
    return found


def emcee_rate(problem, optimum, solve, rng):
    """Bulk or tail effective samples a second in the slowest parameter, with the first third as warm-up."""
    likelihood, size = likelihood_with(solve, problem.counts), len(optimum.point)

    def density(x):
        try:
            return np.nan_to_num(likelihood(*x[1]) - 0.5 * x[0] @ x[0], nan=-np.inf)
        except RuntimeError:
            return -np.inf

    sampler = emcee.EnsembleSampler(
        32, size, lambda x: [density(each) for each in zip(x, inputs(problem, x.T), strict=True)],
        moves=emcee.moves.DEMove(), vectorize=True,
    )  # fmt: skip
    start = rng.multivariate_normal(optimum.point, np.linalg.inv(optimum.curvature) / 100, 32)
    begin = time.perf_counter()
    with np.errstate(all="ignore"):
        for _ in sampler.sample(
            emcee.State(start, random_state=np.random.RandomState(1).get_state()), iterations=10**5
        ):
            if time.perf_counter() - begin > SAMPLING_SECONDS:
                break
    spent, walks = time.perf_counter() - begin, sampler.get_chain(discard=sampler.iteration // 3).transpose(2, 1, 0)
    return min(array_stats.ess(walks).min(), array_stats.ess(walks, method="tail", prob=(0.05, 0.95)).min()) / spent


def cold_start(folder, model, peer_rate):
    def timed(*command):
        begin = time.perf_counter()
        env = os.environ | {"WABAH_CACHE": str(folder / "cache")}
        subprocess.run([sys.executable, *command], check=True, capture_output=True, env=env, cwd=Path(__file__).parent)
        return time.perf_counter() - begin

    ours = timed("-m", "wabah", "fit", folder / "spec.yaml", "--out", folder / "out")
    code = "import emcee, numpy, rivals, wabah.models.reader as m; "
    code += f"rivals.{{}}(m.load_model('{model}'), 'infection', numpy.arange(2.))"
    ready = {name: timed("-c", code.format(name)) for name in ("roadrunner", "amici")}
    theirs = ready["roadrunner"] + 400 / peer_rate
    print(f"  cold start to 400 effective samples: {PAIR.format(ours, theirs, theirs / ours)}, in seconds")
    print(f"  cold start to a built model: libRoadRunner {ready['roadrunner']:.1f} s, AMICI {ready['amici']:.1f} s")


def main():
    for index, (title, settings) in enumerate(CASES.items()):
        with tempfile.TemporaryDirectory() as name:
            task = task_of(Path(name), *settings)
            problem, rng, _ = prepare(task)
            optimum = find_optima(problem, rng)[0]
            found = race(problem, optimum, rng)
            print(title)
            for who, (each, rtol, _) in found.items():
                print(
                    f"  {who:14} rtol {rtol:7.1e} {each * 1e6:10,.1f} µs a likelihood {each / found['wabah'][0]:8,.0f}x"
                )
            result = fit_region(task)[0]
            assert result.status == "ok"
            ours = min(result.estimates[each].ess for each in problem.maps) / seconds(lambda t=task: fit_region(t))
            _, rtol, at = found["libRoadRunner"]
            theirs = emcee_rate(problem, optimum, at(rtol), rng)
            print(f"  effective samples a second: {PAIR.format(ours, theirs, ours / theirs)}")
            if index == 0:
                cold_start(Path(name), settings[2]["model"], theirs)
            sys.stdout.flush()


if __name__ == "__main__":
    main()
