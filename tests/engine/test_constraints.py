"""`AtMost` and `AtLeast`."""

import pickle

import numpy as np
import pytest

from ocbac import AtLeast, AtMost


def test_a_limit_is_a_plain_value():
    limit = AtMost("late", np.float32(0.5), tolerance=1, support=[0, 1])
    assert repr(limit) == "AtMost('late', 0.5, tolerance=1.0, support=(0.0, 1.0))"
    assert pickle.loads(pickle.dumps(limit)) == limit
    assert limit != AtLeast("late", 0.5, tolerance=1, support=(0, 1))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"tolerance": 0}, "tolerance must be finite and above 0"),
        ({"tolerance": float("nan")}, "tolerance must be"),
        ({"limit": float("inf")}, "limit must be"),
        ({"limit": "2"}, "limit must be a number"),
        ({"output": 0}, "output must be the name"),
        ({"support": 3}, r"support must be \(low, high\)"),
        ({"support": (3, 1)}, "high end of support"),
        ({"support": (0, 1)}, "outside support"),
    ],
)
def test_bad_limits(change, message):
    with pytest.raises((TypeError, ValueError), match=message):
        AtMost(**{"output": "wait", "limit": 2, "tolerance": 0.1} | change)
