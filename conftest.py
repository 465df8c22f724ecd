import os
import sys

import pytest
from hypothesis import settings

import mortlab as ml

os.environ["MORTLAB_OFFLINE"] = "1"
os.environ["MPLBACKEND"] = "Agg"
# The matrices are small and the tests run side by side. Workers and kernels inherit these.
for library in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
    os.environ[library] = "1"
settings.register_profile("seeded", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def load():
    """`ml.load`, skipping the test when the publications' data are not in the cache."""

    def load_or_skip(*args, **kwargs):
        try:
            return ml.load(*args, **kwargs)
        except ml.DownloadError:
            pytest.skip("needs the publications' data: set MORTLAB_DATA to a folder that holds them")

    return load_or_skip


@pytest.fixture(autouse=True)
def _fresh_settings():
    """`ml.notebook` sets the style for the rest of the process, and lifelines silences NumPy."""
    # Not at the top: NumPy reads the number of threads when it is first imported.
    import matplotlib as mpl
    import numpy as np

    with mpl.rc_context(), np.errstate(divide="warn", over="warn", invalid="warn"):
        yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
