"""wabah beside other solvers and samplers, in one process on one core: python tests/benchmarks/peers.py [PEER...]

The first run makes .venv-peers and builds AMICI, which needs a C++ compiler. The peers are given every advantage that
is in doubt: their parameter values are worked out beforehand, and their sampler starts at wabah's optimum.
"""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
VENV = ROOT / ".venv-peers"
PEERS = ["libroadrunner==2.12.0", "amici==1.0.1", "antimony==3.3.0", "heyoka==7.13.2", "numpyro==0.22.0"]
PEERS += ["diffrax==0.7.2", "jax==0.10.2"]

if __name__ == "__main__":
    python = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not (VENV / "installed").is_file():
        subprocess.check_call([sys.executable, "-m", "venv", VENV])
        subprocess.check_call([python, "-m", "pip", "install", "-c", "constraints.txt", "-e", ".", *PEERS], cwd=ROOT)
        (VENV / "installed").touch()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    path = {"PATH": f"{python.parent}{os.pathsep}{os.environ['PATH']}"}  # AMICI looks there for SWIG
    sys.exit(
        subprocess.call([python, Path(__file__).with_name("race.py"), *sys.argv[1:]], env=os.environ | threads | path)
    )
