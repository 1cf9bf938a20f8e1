"""Make a kernel as good as new for its next notebook, but for the libraries that it has loaded."""

import gc
import os
import sys
from importlib import import_module
from pathlib import Path

from IPython.core.getipython import get_ipython

from mselib import progress
from mselib.loop.kernels import use_threads
from mselib.workbook.reporting.pictures import use_queue
from mselib.workbook.storage import netcdf
from mselib.workbook.studies.user_modules import forget_programs

_HOME = Path.cwd()


def preload() -> None:
    """Do what nearly every notebook begins with, while the kernel waits for its first."""
    import_module("mselib.workbook.book")
    netcdf.warm_up()
    gc.freeze()


def begin(progress_file: str, threads: int) -> None:
    os.chdir(_HOME)
    os.environ[progress.VARIABLE] = progress_file
    use_threads(threads)
    use_queue(None)
    forget_programs()
    if matplotlib := sys.modules.get("matplotlib"):
        matplotlib.rc_file_defaults()
    if shell := get_ipython():
        shell.reset()
        shell.user_ns["__spec__"] = None  # the reset drops it, and multiprocessing looks for it
    gc.freeze()  # what is left is the libraries', and searching it for garbage is slow
