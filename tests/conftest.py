import os

for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(name, "1")  # as the command line does, before numpy starts


def pytest_collection_modifyitems(items):
    """The main job takes about as long as all the rest, so it must not be left until last."""
    items.sort(key=lambda item: item.path.name != "test_main_job.py")
