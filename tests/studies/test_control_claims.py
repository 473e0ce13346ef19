"""Claims about optimal control: figures, adjoint equations, formulas for controls, and printed ICER tables."""

import pytest

from helpers import CASES, as_json, write

PLANS = CASES / "control"
# Couras and others, arXiv 2010.04146, who maximise H.
SEIR = """
compartments: [s, e, i, r]
infected: [e, i]
parameters: {b: 0.3, g: 0.19, m: 0.1, u: 0}
derived: {n: s + e + i + r}
equations: {s: -FORCE*s - u*s, e: FORCE*s - g*e, i: g*e - m*i, r: m*i + u*s}
initial: {s: 0.88, e: 0.07, i: 0.05}
"""
THEIRS = {"adjoint.i": "1 + b*s*(λ1 - λ2) + m*(λ3 - λ4)", "control.u": "(λ4 - λ1)*s/2"}
USUAL = {"adjoint.i": "-1 + b*s*(lambda_s - lambda_e) + m*(lambda_i - lambda_r)", "adjoint.e": "g*(λ2 - λ3)"}


def audited(folder, **study):
    return {each["id"]: each for each in as_json("audit", write(folder / "study.yaml", study))["claims"]}


def formulas(folder, claims, force="b*i", cost="u^2"):
    write(folder / "m.yaml", SEIR.replace("FORCE", force))
    plan = {"model": "m.yaml", "horizon": 20, "controls": {"u": {"max": 0.5, "cost": cost}}, "minimize": "i"}
    write(folder / "p.yaml", plan)
    listed = [{"id": name, "printed": text, "quantity": name, "equals": text} for name, text in claims.items()]
    return audited(folder, model="m.yaml", plan="p.yaml", claims=listed)


@pytest.mark.parametrize("claims", [THEIRS, USUAL | {"control.u": "min(0.5, max(0, s*(λ1 - λ4)/2))"}])
def test_either_sign_of_the_adjoints(tmp_path, claims):
    assert {each["verdict"] for each in formulas(tmp_path, claims).values()} == {"match"}


@pytest.mark.parametrize(
    ("name", "wrong", "reason"),
    [
        ("adjoint.s", "b*i*(λ1 - λ2) + u*λ1", "lambda_r*u"),
        ("adjoint.s", "b*i*(λ1 - λ2) + u*(λ1 - λ4) + 1e-12*λ3", "lambda_i"),
        ("control.u", THEIRS["control.u"], "opposite sign"),
        ("control.u", "(λ1 - λ4)*s", "is not zero"),
        ("control.u", "min(1, max(0, (λ1 - λ4)*s/2))", "bounds are not the plan's"),
    ],
)
def test_a_wrong_formula(tmp_path, name, wrong, reason):
    found = formulas(tmp_path, USUAL | {name: wrong})
    assert [key for key, each in found.items() if each["verdict"] != "match"] == [name]
    assert found[name]["verdict"] == "differs"
    assert reason in found[name]["reason"]


def test_a_population_taken_as_constant(tmp_path):
    found = formulas(tmp_path, {"adjoint.r": "0", "adjoint.e": "g*(λ2 - λ3) + b*s*i*(λ2 - λ1)/n^2"}, force="b*i/n")
    assert (found["adjoint.e"]["verdict"], found["adjoint.r"]["verdict"]) == ("match", "differs")
    assert "if n were a constant" in found["adjoint.r"]["reason"]


def test_a_bang_bang_control_has_no_formula(tmp_path):
    assert formulas(tmp_path, {"control.u": "s*(λ1 - λ4)"}, cost="u")["control.u"]["verdict"] == "not_checkable"


def test_figures_from_the_plan(tmp_path):
    printed = {"E.J": "2,440,309.69", "D.J": "1.2132e6", "B.averted": "16,513", "B.cost": "632", "D.icer": "0.087"}
    claims = [
        {"id": key, "printed": text, "quantity": f"plan.{key}"} for key, text in (printed | {"C.icer": "0.276"}).items()
    ]
    claims.append({"id": "A", "printed": "dominated", "quantity": "plan.A.status", "means": "dominated"})
    found = audited(tmp_path, model=str(PLANS / "dengue.yaml"), plan=str(PLANS / "dengue_plan.yaml"), claims=claims)
    assert {key: each["verdict"] for key, each in found.items() if each["verdict"] != "match"} == {
        "E.J": "differs",
        "C.icer": "differs",
    }


def table(folder, rows):
    rows = {name: dict(zip(("cost", "averted", "icer", "status"), row, strict=False)) for name, row in rows.items()}
    return audited(folder, model="sir", icer_table=rows)


def test_a_table_that_is_right_within_its_rounding(tmp_path):
    """doi:10.1371/journal.pone.0059546. Its own columns give 227,971, and its rounding allows 199,000 to 266,000."""
    rows = {"TST": ("105,096", "6.56", "16,021"), "QFT": ("121,054", "6.63", "227,977")}
    found = table(tmp_path, rows | {"both": ("101,948", "4.59", None, "dominated")})
    assert [each["verdict"] for each in found.values()] == ["match"] * 3
    assert (found["status.both"]["computed"], "extended" in found["status.both"]["reason"]) == ("extended", True)
    assert table(tmp_path, rows | {"QFT": ("121,054", "6.63", "280,000")})["icer.QFT"]["verdict"] == "differs"


def test_a_table_of_ratios_between_neighbours(tmp_path):
    rows = {"B": (631.9, 16513.4, 0.0383), "A": (2311.9, 32983.1, 0.102), "C": (2466.5, 33542.5, 0.276)}
    found = table(tmp_path, rows | {"D": (2233.1, 34889.7, -0.173), "E": (2338.7, 35106.6, 0.487)})
    assert [each["verdict"] for each in found.values()] == ["match", "differs", "differs", "differs", "match"]
    assert found["icer.D"]["computed"] == pytest.approx(0.0871, abs=1e-4)
    assert "against C, with the dominated strategies left in" in found["icer.D"]["reason"]
