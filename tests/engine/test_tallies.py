"""A new tally is one declaration, and cannot overflow silently."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT

from rsgsim.compiler.lanes import where
from rsgsim.engine.width import check_narrow


def test_made_up_tallies_and_formulas_give_the_same_right_sums_in_general_and_specialised_code():
    script = Path(__file__).with_name("made_up_tallies.py")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), str(ROOT / "tests")])}
    done = subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    "term",
    [
        lambda seen: seen.T * seen.T,
        lambda seen: seen.Q * seen.A,
        lambda seen: seen.Q - seen.T,
        lambda seen: 2 * seen.excess * seen.excess,
        lambda seen: seen.T * seen.T > 9,
        lambda seen: 0.5 * seen.A,
        lambda seen: seen.A / seen.C,
        lambda seen: where(seen.Q > 0, seen.T * seen.A, 0),
        lambda seen: where(seen.Q > 0, 2**30, 0),
    ],
)
def test_a_narrow_tally_that_might_overflow_or_round_is_refused(term):
    check_narrow(lambda seen: (seen.Q == 0) * (3 - seen.excess) * seen.C)
    with pytest.raises(ValueError, match="may not fit into 32 bits"):
        check_narrow(term)
