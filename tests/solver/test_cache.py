import os
import subprocess
import sys

PROGRAM = """
from wabah.solver import cache
source = "from numba import njit\\n@njit('f8(f8)', cache=True)\\ndef twice(x): return 2 * x"
twice = cache.load(source).twice
print(twice(21.0), sum(twice.stats.cache_hits.values()))
"""


def start(folder):
    environment = os.environ | {"WABAH_CACHE": str(folder)}
    return subprocess.Popen([sys.executable, "-c", PROGRAM], env=environment, stdout=subprocess.PIPE, text=True)


def test_two_at_once_then_damage(tmp_path):
    assert sorted(each.communicate()[0] for each in [start(tmp_path), start(tmp_path)]) == ["42.0 0\n", "42.0 1\n"]
    (compiled,) = tmp_path.rglob("*.nbc")
    compiled.write_bytes(compiled.read_bytes()[:-200] + bytes(200))
    assert start(tmp_path).communicate()[0] == "42.0 0\n"
    assert start(tmp_path).communicate()[0] == "42.0 1\n"


def test_a_home_that_cannot_be_written(tmp_path):
    (tmp_path / "home").write_text("")  # a file, because permissions do not stop root
    assert start(tmp_path / "home" / "cache").communicate()[0] == "42.0 0\n"
