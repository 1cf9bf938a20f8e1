"""Compiled code is reused only while all the code that went into it is unchanged."""

import os
import subprocess
import sys

import numpy as np
import pytest
from numba.core import caching

from mselib.loop.kernel_cache import _described
from mselib.loop.kernels import kernel

pytestmark = pytest.mark.filterwarnings("error")

INNER = """\
from mselib.loop.kernels import kernel
OFFSET = {offset}
@kernel()
def scaled(x):
    return {factor} * x
"""
OUTER = """\
from inner import OFFSET, scaled
from mselib.loop.kernels import kernel
@kernel()
def outer(x):
    return scaled(x) + OFFSET
print(outer(10), sum(outer.stats.cache_hits.values()))
"""


@pytest.mark.compiled
def test_an_edit_in_another_file_is_compiled_and_no_edit_is_not(tmp_path):
    (tmp_path / "outer.py").write_text(OUTER)
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}

    def run(factor, offset):
        (tmp_path / "inner.py").write_text(INNER.format(factor=factor, offset=offset))
        command = [sys.executable, tmp_path / "outer.py"]
        return subprocess.check_output(command, text=True, env=environment).split()

    assert [run(2, 1), run(2, 1), run(3, 1)] == [["21", "0"], ["21", "1"], ["31", "0"]]


def test_the_key_holds_every_constant_that_a_kernel_reads():
    def described(**constants):
        source = "def f(x):\n    return [TABLE[0] + PAIR[1] for _ in x] + [g(x)]\ndef g(x):\n    return DEEP"
        namespace = {"TABLE": np.ones(2), "PAIR": (1, 2), "DEEP": 0.5} | constants
        exec(source, namespace)
        return list(_described(namespace["f"], set()))

    changes = [{}, {"TABLE": (1, 1)}, {"PAIR": (1, 3)}, {"DEEP": 0.25}]
    assert described() == described(UNREAD=1)
    assert len({tuple(described(**change)) for change in changes}) == len(changes)


def test_a_kernel_runs_where_no_cache_can_be_written(monkeypatch):
    def refuse(self):
        raise PermissionError

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    assert kernel()(lambda x: x + 1)(1) == 2
