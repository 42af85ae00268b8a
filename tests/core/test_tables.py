"""The digits that a table shows."""

import decimal
import json
import math
import pickle
from decimal import Decimal

import numpy as np
import pytest

from homogen.plugin import Table, known_to, rounded


@pytest.mark.parametrize(
    ("value", "tol", "scale", "text"),
    [
        (2 / 3, 1e-6, None, "0.666667"),
        (2 / 3, 1e-3, None, "0.667"),
        (2 / 3, 1e-10, None, "0.6666666667"),
        (2 / 3, 1e-20, None, "0.666666666667"),
        (2 / 3, 0.0, None, "0.666666666667"),
        (0.25, 1e-4, None, "0.2500"),
        (1.0, 1e-6, None, "1.00000"),
        (1 - 1e-9, 1e-6, None, "1.00000"),
        (1e-3, 1e-3, None, "0.00100"),
        (120.4, 1e-3, None, "120"),
        (123456.0, 1e-3, None, "1.23e+05"),
        (-1.2e-13, 1e-4, None, "-1.200e-13"),
        (3.2e-9, 1e-6, 0.4, "0"),
        (-3.2e-9, 1e-6, 0.4, "0"),
        (-4.5e-7, 1e-6, 0.4, "0"),
        (-8e-7, 1e-6, 0.9, "0"),
        (-0.0, 1e-6, None, "0"),
        (0.0, 1e-6, 0.0, "0"),
        (-0.00123456, 1e-6, 0.4, "-0.001235"),
        (3.2e-6, 1e-6, 0.4, "3e-06"),
        (300.00123456, 1e-4, 2.0, "300.001"),
        (0.73, 0.1, None, "0.7"),
        (0.34, 0.5, None, "~0.3"),
        (0.002, 0.5, 0.34, "~0"),
        (0.34, 1.0, None, "?"),
        (0.34, math.inf, None, "?"),
        (0.34, math.nan, None, "?"),
        (0.34, 1e-6, math.nan, "?"),
        (1.7e308, 1e-2, None, "1.7e+308"),
        (np.float32(0.1), 1e-3, None, "0.100"),
        (math.inf, 1e-6, None, "inf"),
        (math.nan, 1e-6, None, "-"),
        (None, 1e-6, None, "-"),
    ],
)
def test_the_digits_shown(value, tol, scale, text):
    table = Table([], [[rounded(value, tol, scale)]])
    assert table.text() == text
    assert f"<td>{text}</td>" in table.html()


def test_the_last_digit_is_the_lowest_that_exceeds_the_error():
    rng = np.random.default_rng(0)
    for scale, share, tol in 10 ** rng.uniform([-30, -8, -11], [30, 0, -1], (2000, 3)):
        value, error = scale * share * rng.choice([-1, 1]), tol * scale
        shown = Decimal(str(rounded(value, tol, scale)))
        if shown:
            unit = 10.0 ** shown.as_tuple().exponent
            assert error < unit < 11 * error
            assert abs(float(shown) - value) < 0.501 * unit
        else:
            assert abs(value) < 5.5 * error
        lower, upper = (float(str(rounded(value, tol, scale, end))) for end in ("lower", "upper"))
        assert lower <= value <= upper < lower + 11 * error


def test_only_the_text_is_rounded():
    number = rounded(2 / 3, 1e-2)
    assert json.loads(json.dumps(number)) == number == 2 / 3
    assert f"{number}" == str(pickle.loads(pickle.dumps(number))) == "0.67"


def test_a_users_decimal_context_has_no_say():
    with decimal.localcontext(prec=2, rounding=decimal.ROUND_DOWN):
        assert str(rounded(2 / 3, 1e-6)) == "0.666667"


def test_a_load_that_missed_tol_is_known_to_its_own_estimate():
    ends = {"a": ("converged", 1e-9), "b": ("max-iterations", 0.03), "c": ("diverged", 1e-3)}
    ends["d"] = ("stagnated", None)
    solves = {k: {"tol": 1e-6, "status": s, "error": error} for k, (s, error) in ends.items()}
    record = {"tol": 1e-6, "convergence": solves}
    assert [known_to(record, load) for load in "abcd"] == [1e-6, 0.03, math.inf, math.inf]
    assert known_to(record, "a", "b") == 0.03
    assert known_to(record) == math.inf
