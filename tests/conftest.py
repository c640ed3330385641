import gc
import os
import signal

from hypothesis import settings

# The same examples on every run, and no failures that only mean a busy machine.
settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")

# Nodes get no more socket buffer than most users' systems allow, whatever this one does.
os.environ["LAYERCAST_STOCK_BUFFER"] = "1"

# A shell starts a background job with Ctrl-C ignored, which the commands under test would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)

# Once galois, matplotlib and Dask are loaded, collecting at the usual pace costs a fifth more.
gc.set_threshold(50_000, 20, 20)


def pytest_collection_modifyitems(items):
    """The longest tests go first, or the other workers would stand idle while they finish."""
    longest = ("test_docs.py", "test_namespaces.py", "test_native.py", "test_packaging.py")
    items.sort(key=lambda item: item.path.name not in longest)


def pytest_collection_finish():
    gc.freeze()  # the libraries and the tests stay, so no later collection need look at them
