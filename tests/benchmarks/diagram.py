"""How long a bifurcation diagram takes, with its checks: python tests/benchmarks/diagram.py"""

import time
from pathlib import Path

from wabah import yamlfile
from wabah.analysis import routes
from wabah.analysis.bifurcation import bifurcation
from wabah.models.reader import load_model, read_model

# Two age groups with exogenous reinfection, and so a backward bifurcation.
GROUP = """
  S{n}: {births} - force*S{n} - (mu + v)*S{n}
  V{n}: v*S{n} - 0.3*force*V{n} - mu*V{n}
  E{n}: force*(S{n} + 0.3*V{n} + 0.9*R{n}) - 0.4*force*E{n} - (k + mu)*E{n}
  I{n}: 0.4*force*E{n} + k*E{n} - ({treated} + d + mu)*I{n}
  T{n}: {treated}*I{n} - (2 + mu)*T{n}
  R{n}: 2*T{n} - 0.9*force*R{n} - mu*R{n}"""
NAMES = [f"{letter}{n}" for n in (1, 2) for letter in "SVEITR"]
TWELVE = f"""
time: year
compartments: [{", ".join(NAMES)}]
infected: [E1, I1, T1, E2, I2, T2]
parameters: {{mu: 0.0167, d: 0.1, k: 0.005, v: 0.01, beta: 8}}
derived:
  N: {" + ".join(NAMES)}
  force: beta*(I1 + I2 + (T1 + T2)/10)/N
initial: {{S1: 15000, S2: 9000, I1: 500}}
equations:{GROUP.format(n=1, births=250, treated=2)}{GROUP.format(n=2, births=160, treated=1.5)}
"""

if __name__ == "__main__":
    for model, name in (
        (read_model(yamlfile.parse(TWELVE, Path("twelve.yaml"))), "beta"),
        (load_model("hamidah2017"), "R0"),
    ):
        begin = time.process_time()
        found = bifurcation(model, name)
        doubt, seconds = routes.of_folds(model, found), time.process_time() - begin
        print(f"{len(model.compartments)} compartments: {seconds:.1f} s, {len(found.turning_points)} folds, {doubt=}")
