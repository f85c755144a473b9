import os
import signal

# The tests run in several processes, and BLAS threads would only fight them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# In a new home folder, GNU Radio 3.10.12 notes on standard output that it has no preferences yet.
os.environ["GR_CONF_LOG_LOG_LEVEL"] = "warn"

from gnuradio.uavwobble._base import fast
from hypothesis import HealthCheck, settings

# A shell's background job ignores Ctrl-C, and so would the programs that tests send it to.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("UAVWOBBLE_EXAMPLES", 40)),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
fast.announce = lambda remark: None  # what a test prints must not depend on Numba's cache

#: The files whose cases each take seconds of samples.
LONG_STREAMS = "test_measuring", "test_hover_fit", "test_theory_in_flight"


def pytest_addoption(parser):
    about = "run only the last case of each test of long streams, as for another NumPy"
    parser.addoption("--one-case", action="store_true", help=about)


def pytest_collection_modifyitems(config, items):
    if config.getoption("--one-case"):
        last = {item.function: item for item in items}
        long = (item for item in items if item.path.name.startswith(LONG_STREAMS))
        spared = {item for item in long if item is not last[item.function]}
        items[:] = [item for item in items if item not in spared]
        config.hook.pytest_deselected(items=list(spared))
