"""The `layercast` command."""

import gc
import os


def main() -> None:
    # Nothing here uses BLAS, whose idle threads would spin while the nodes are starting.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.disable()  # it has nothing to find while modules load
    from .app import load_commands, run_command

    load_commands()
    gc.freeze()
    gc.enable()
    run_command()
