"""What the checks of every kind share."""

import copy
from typing import Any

from numpy.testing import assert_allclose

from homogen.core.component import Component


def require(condition: Any, message: str) -> None:
    if not condition:
        raise AssertionError(message)


def close(found: Any, expected: Any, error: float, what: str) -> None:
    assert_allclose(found, expected, rtol=0, atol=error, err_msg=what)


def check_model(component: Component) -> None:
    """Studies store, compare and send it."""
    reloaded = component.model_validate(component.model_dump())
    require(reloaded == component, "it must survive a dump")
    # This takes the path of pickling, but allows the lambdas and local classes of a test.
    require(copy.deepcopy(component) == component, "it must survive a copy")
    type(component).model_json_schema()
