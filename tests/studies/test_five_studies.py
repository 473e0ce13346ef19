"""Every recomputed value in ../shared/studies.md, which came from an independent 50-digit calculation."""

import functools

import pytest

from wabah.files import plain
from wabah.studies.audit import Auditor, audit
from wabah.studies.study import Claim, load_study

MUFIDA = ["S_J", "I_J", "R_J", "S_A", "I_A", "R_A", "S_V", "I_V"]


def numbered(prefix, values, first=1):
    return {f"{prefix}{index}": value for index, value in enumerate(values, first)}


def named(prefix, names, values):
    return {prefix + name: value for name, value in zip(names, values, strict=True)}


CASES = [
    ("ningsih2023", {}, {
        "R0": 0.004599173373, "disease_free.s": 2.588235294, "endemic.H2": -5.763692743e-15,
        "rates.beta * rates.gamma / (rates.mu * (rates.alpha + rates.delta + rates.mu))": 0.004591246454,
        **numbered("disease_free.eigenvalue.", [-0.002296708235, -2.04e-5, -1.7e-5]),
        **named("endemic.", "sir", [562.7609756, -4.945301639, -555.1343506]),
        **numbered("endemic.a", [1.712426328e-5, -4.684943788e-8, -7.96498416e-13]),
        **numbered("endemic.eigenvalue.", [-2.165140747e-4, -1.700047375e-5, 2.163902851e-4]),
    }),
    ("ningsih2023", {"day": 365}, named("", "sir", [1.00783711, 0.0005177051702, 0.00146957884])),
    ("mufida2023", {}, {
        "R0": 1089.765943, "threshold.eta": 795.299,
        **named("disease_free.", ["S_J", "S_A", "S_V"], [4.641334753e10, 2.880477490e11, 273.9726027]),
        **numbered("disease_free.eigenvalue.", [
            -249.1023073, -0.73, -0.0716286, -3.286e-4, -3.286e-4, -4.56e-5, -4.56e-5, 248.3009617]),
        **numbered("disease_free.a", [
            1, 1.6037226, -61851.6466, -49628.85458, -3271.307696, -2.428896919, -5.503487357e-4, -3.627980466e-8,
            -7.261565823e-13], 0),
        **named("endemic.", MUFIDA, [
            2.349164487e9, 2.021467759e8, 4.386203627e10, 1.070677916e8, 1.005161911e7, 2.879306295e11, 0.03141353765,
            273.9411892]),
        **numbered("endemic.eigenvalue.", [
            -6366.681857, -0.73, -0.0716286, -0.07133664525, -0.006492276757, -0.006210050958, -3.286e-4, -4.56e-5]),
    }),
    ("mufida2023", {"scenario": "table"}, {"R0": 344.1941006}),
    ("mufida2023", {"scenario": "balanced"}, {"R0": 0.1884345031}),
    ("mufida2023", {"day": 1.5}, named("", MUFIDA, [
        2.040226e7, 2.379956e6, 9.478398e4, 5736.876, 2191.218, 1428.697, 2.807165, 5197.605])),
    ("hamidah2017", {"day": 100}, {
        "R0.malaria": 2.778833328, "R0.typhoid": 10237058.72, "X_II": 5768.8819, "I_m": 745869.66, "B": 1701694.73,
        **named("sensitivity.malaria.", [
            "Lambda_h", "Lambda_m", "alpha_1", "alpha_2", "b_m", "mu_h", "mu_m", "alpha_h", "omega"],
            [-0.5, 0.5, 0.5, 0.5, 1, 0.4994992489, -1, -0.4757135704, -0.02378567852]),
        **named("sensitivity.typhoid.", [
            "mu_h", "r", "lambda", "eta", "alpha_t", "gamma", "p_i", "p_c", "beta", "Lambda_h", "mu_b"],
            [-1.104005703, 3.964000918e-8, -0.02572678056, -0.459223033, 0.403948853, -0.8149932569, 0.08151549619,
             0.9184844642, 0.9999999604, 0.9999999604, -1]),
    }),
    ("hamidah2017", {"scenario": "table5", "day": 100}, {
        "R0.malaria": 0.3554175374, "R0.typhoid": 0.411969486, "B": 35037.18}),
    ("hamidah2017", {"scenario": "table3-people"}, {"R0.typhoid": 17228220.08}),
    ("hamidah2017", {"scenario": "table5-people"}, {"R0.typhoid": 0.01038767149}),
    *(("hamidah2017", {"set": {name: value}, "day": 100}, {"X_II": expected}) for name, value, expected in [
        ("alpha_2", "0.95 / 12", 5758.283), ("alpha_2", "0.1 / 12", 5532.066), ("alpha_2", "0.05 / 12", 5294.018),
        ("mu_m", 0.9, 1793.174), ("mu_m", 0.5, 3645.889), ("mu_m", 0.1, 5667.859),
        ("beta", 5e-6, 5761.741), ("beta", 9e-7, 5687.649), ("beta", 5e-8, 4900.867)]),
    ("alam2017", {}, {"threshold.sigma": 1 - 1 / 1.76470588}),
]  # fmt: skip


@functools.cache
def auditor(name):
    return Auditor(load_study(name))


def quantities(name, **settings):
    claim = Claim(id="x", printed="", **settings)
    return auditor(name).cases((), claim, claim.scenario, auditor(name).study.model)[0]


@pytest.fixture(scope="module")
def claims():
    return {(each["study"], each["id"]): each for each in plain(audit())}


@pytest.mark.parametrize(("name", "settings", "expected"), CASES, ids=[each[0] for each in CASES])
def test_recomputed_values(name, settings, expected):
    case = quantities(name, **settings)
    assert {text: case.evaluate(text, settings.get("day")) for text in expected} == pytest.approx(
        expected, rel=1e-6, abs=0
    )


def test_values_given_to_few_digits():
    assert round(quantities("ningsih2023").evaluate("total.infection * 275770000", 365)) == 336
    assert round(quantities("hamidah2017", scenario="table5").evaluate("peak_day.B", 100), 1) == 25.4
    table = quantities("hidayati2017").evaluate("K / table.susceptible")
    assert (table.min().min(), table.max().max()) == pytest.approx((1 / 684180, 1 / 117009))


def test_the_differences_are_found(claims):
    expected = {
        "ningsih2023": {
            "differs": ["i0", "polynomial-S", "polynomial-T", "polynomial-P", "polynomial-ST-P", "first-year-cases"],
            "truncated": ["alpha", "omega", "free-s"], "near": ["endemic-s"], "match": ["R0", "endemic-stability"],
        },
        "hidayati2017": {
            "differs": ["R0-formula", "highest-infection", "balangan-falls"],
            "match": ["lowest-K1", "highest-K0.5", "province-falls"],
        },
        "mufida2023": {
            "differs": ["R0@table", "outbreak@balanced", "free-eigenvalue-7", "share-over-15-2015", "free-a5"],
            "match": ["R0", "free-eigenvalue-7-appendix", "endemic-I_V"],
        },
        "hamidah2017": {"near": ["R0t-table5", "R0t-index-mu_h"], "not_checkable": ["conditions"]},
        "alam2017": {"not_checkable": ["critical-coverage"], "differs": ["endemic-upper-bound"], "match": ["R_v"]},
    }  # fmt: skip
    for study, groups in expected.items():
        for verdict, ids in groups.items():
            assert {each: claims[study, each]["verdict"] for each in ids} == dict.fromkeys(ids, verdict)
    assert claims["hidayati2017", "highest-infection"]["computed"] == "Tanah Bumbu, Tabalong"
    assert len(claims) >= 100
    assert all(each["reason"] for each in claims.values() if each["verdict"] == "not_checkable")
