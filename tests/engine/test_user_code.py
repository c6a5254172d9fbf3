"""The safeguard that notices a changed function under an unchanged version."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from rsgsim.engine.policies.user_code import function_digest
from rsgsim.scenario.plugins import functions_in

HEAD = "import collections, dataclasses, functools, logging, threading, types\nimport numpy as np, rsgsim.gym\n"
# Each defines `mine`, whose behaviour depends on the number that takes the place of K.
SOURCES = [
    "def weigh(view, k): return view.Q + k * K\nmine = functools.partial(weigh, k=5)",
    "mine = rsgsim.gym.as_function(lambda seen: seen * K)",
    "class Rule:\n    def __call__(self, view): return view.Q * K\nmine = Rule()",
    "class A:\n    k = property(lambda self: K)\nclass B(A):\n    def f(self, view): return self.k\nmine = B().f",
    "layers = [np.ones(3), np.full(3, K)]\nmine = lambda view: [view.Q * layer for layer in layers]",
    "net = collections.OrderedDict(a={'w': (np.full(2000, K),)})\nmine = lambda view: net",
    "@dataclasses.dataclass(slots=True)\nclass Net: w: float\nnet = Net(K)\nmine = lambda view: net.w",
    "n = types.SimpleNamespace(a=threading.Lock(), b=logging.getLogger('x'), k=K)\nn.me = n\nmine = lambda v: n",
    "@functools.cache\ndef k(): return K\nmine = lambda view: k() if view in {'a', 'b', 'c', 'd'} else 0",
    "import numba\n@numba.njit\ndef k(): return K\nmine = lambda view: k()",
    "draws = np.random.default_rng(K)\nmine = lambda view: draws.random()",
    "import array\nweights = [array.array('d', [K]), np.array([None, K])]\nmine = lambda view: weights",
]


def digest_of(source):
    names = {"__name__": "a_users_module"}
    exec(HEAD + source, names)
    return function_digest(names["mine"])


@pytest.mark.parametrize("source", SOURCES)
def test_the_digest_changes_with_anything_that_the_function_reaches_and_only_then(source):
    pytest.importorskip("gymnasium")
    first, second = source.replace("K", "1"), source.replace("K", "2")
    assert digest_of(first) == digest_of("unrelated = 7\n" + first) != digest_of(second)


def test_an_edit_of_a_module_beside_the_plugin_is_noticed(monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    Path("mine.py").write_text("import beside\nmine = lambda view: beside.weigh(view)\n")

    def digest_with(body):
        Path("beside.py").write_text(f"def weigh(view): return {body}\n")
        function = functions_in([Path("mine.py")])["mine"]
        found = function_digest(function)
        del sys.modules["beside"]
        return found

    assert digest_with("view.Q") == digest_with("view.Q") != digest_with("view.Q + view.T")


def test_another_process_finds_the_same_digest():
    script = "from rsgsim.engine.policies.user_code import *\nS = set('abcdef')\nprint(function_digest(lambda v: S))"
    command = [sys.executable, "-c", script]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    digests = {subprocess.check_output(command, env=environment | {"PYTHONHASHSEED": seed}) for seed in "12"}
    assert len(digests) == 1
