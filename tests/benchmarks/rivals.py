"""One model file in each of the other solvers: (model, flow, times) -> tolerance -> (values, start) -> counts."""

import functools
import tempfile

import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp

from wabah.models.expression import TIME

ATOL = 1e-4  # times the relative tolerance


def sbml(model, flow):
    """With a running total of the flow as the last species, and the starting state as parameters."""
    import antimony

    names = {
        symbol: sp.Symbol("time" if symbol == TIME else f"x_{symbol}")
        for each in model.flows
        for symbol in each.rate.free_symbols
    }
    lines = [f"species x_{name} = start_{name}; start_{name} = 1" for name in model.compartments] + [
        "species total = 0"
    ]
    lines += [f"x_{name} = {float(value)!r}" for name, value in model.values.items()]
    for each in model.flows:
        made = [f"x_{each.target}"] * bool(each.target) + ["total"] * (each.name == flow)
        rate = str(each.rate.xreplace(names)).replace("**", "^")
        lines.append(f"{f'x_{each.source}' if each.source else ''} -> {' + '.join(made)}; {rate}")
    antimony.clearPreviousLoads()
    assert antimony.loadAntimonyString("\n".join(lines)) >= 0, antimony.getLastError()
    return antimony.getSBMLString(antimony.getMainModuleName())


def roadrunner(model, flow, times):
    import roadrunner

    runner = roadrunner.RoadRunner(sbml(model, flow))
    runner.timeCourseSelections = ["total"]
    order = runner.model.getGlobalParameterIds()
    places = np.array([order.index(f"x_{name}") for name in model.values], np.int32)
    assert runner.model.getFloatingSpeciesIds() == [*(f"x_{name}" for name in model.compartments), "total"]
    times = times.tolist()

    def solve(values, start):
        runner.model.setTime(0)
        runner.model.setGlobalParameterValues(places, values)
        runner.model.setFloatingSpeciesAmounts(np.append(start, 0))
        return np.diff(runner.simulate(times=times)[:, 0])

    def at(rtol, stiff):
        runner.integrator.stiff = stiff
        runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = rtol, rtol * ATOL
        return solve

    return [functools.partial(at, stiff=each) for each in (False, True)]


def amici(model, flow, times):
    import amici
    from amici.sim import sundials

    folder, name = tempfile.mkdtemp(), "m_" + model.name.replace("-", "_")
    amici.SbmlImporter(sbml(model, flow), from_file=False).sbml2amici(
        name, folder, observation_model=[amici.MeasurementChannel("seen", formula="total")],
        generate_sensitivity_code=False, compute_conservation_laws=False,
    )  # fmt: skip
    built = amici.import_model_module(name, folder).get_model()
    built.set_timepoints(times)
    given = [*(f"x_{name}" for name in model.values), *(f"start_{name}" for name in model.compartments)]
    places, solver = [given.index(each) for each in built.get_free_parameter_ids()], built.create_solver()
    solver.set_max_steps(1_000_000)

    def solve(values, start):
        built.set_free_parameters(np.append(values, start)[places])
        return np.diff(sundials.run_simulation(built, solver).y[:, 0])

    def at(rtol, method):
        solver.set_stability_limit_flag(False)  # Adams refuses to run with it
        solver.set_linear_multistep_method(method)
        solver.set_relative_tolerance(rtol)
        solver.set_absolute_tolerance(rtol * ATOL)
        return solve

    methods = (sundials.LinearMultistepMethod.adams, sundials.LinearMultistepMethod.BDF)
    return [functools.partial(at, method=each) for each in methods]


def scipy(model, flow, times):
    rates = [*model.rhs, next(each.rate for each in model.flows if each.name == flow)]
    symbols = {str(symbol): symbol for each in rates for symbol in each.free_symbols}
    parameters = [symbols.get(name, sp.Dummy()) for name in model.values]
    slope = sp.lambdify([TIME, [*model.states, sp.Dummy()], parameters], rates, "math", cse=True)

    def at(rtol, method):
        def solve(values, start):
            found = solve_ivp(
                lambda t, y, p: slope(t, y.tolist(), p), (0, times[-1]), np.append(start, 0), method, times,
                args=(values.tolist(),), rtol=rtol, atol=rtol * ATOL,
            )  # fmt: skip
            return np.diff(found.y[-1])

        return solve

    return [functools.partial(at, method=each) for each in ("RK45", "DOP853")]


def heyoka(model, flow, times):
    """Batch mode, for all members at once: (values, start) are members x names. As its manual advises, the batch is a
    small multiple of the processor's width, the code is not compact, and outputs come from the Taylor series."""
    import heyoka as hy

    states = [hy.expression(f"y{n}") for n in range(len(model.states) + 1)]
    names = dict(zip(model.compartments, states, strict=False)) | {"t": hy.time}
    names |= {name: hy.par[n] for n, name in enumerate(model.values)}
    rates = [*model.rhs, next(each.rate for each in model.flows if each.name == flow)]
    symbols = sorted({symbol for each in rates for symbol in each.free_symbols}, key=str)
    slopes = sp.lambdify(symbols, [each.evalf(17) for each in rates], [{"sin": hy.sin, "cos": hy.cos}], cse=True)
    system = list(zip(states, slopes(*(names[str(each)] for each in symbols)), strict=True))

    def at(rtol, multiple):
        width = multiple * hy.recommended_simd_size()
        integrator = hy.taylor_adaptive_batch(
            system, np.ones((len(states), width)), tol=rtol, fast_math=True, opt_level=3
        )
        grid = np.repeat(times[:, None], width, axis=1)

        def solve(values, start):
            totals = []
            for first in range(0, len(values), width):
                integrator.set_time(0.0)
                integrator.pars[:] = values[first : first + width, : len(integrator.pars)].T
                integrator.state[:-1], integrator.state[-1] = start[first : first + width].T, 0
                totals.append(integrator.propagate_grid(grid)[1][:, -1])
            return np.diff(np.hstack(totals), axis=0)

        return solve

    return [functools.partial(at, multiple=each) for each in (1, 2, 4)]
