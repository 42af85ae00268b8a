"""`tol` holds in each entry of a column, on images that are hard on the stopping rule."""

import numpy as np
import pytest

import hard_pores
import plain_flow
from flow_cases import solve


def assert_tol_holds(pore, options, expected):
    axis = options["axes"]
    rounding = 1e-13 * np.min(options.get("spacing", 1)) ** 2
    for tol in (1e-2, 1e-4, 1e-6):
        found = solve(pore, tol=tol, **options).permeability[:, axis]
        assert np.abs(found - expected).max() <= tol * expected[axis] + rounding, tol


@pytest.mark.parametrize("family", hard_pores.FAMILIES)
@pytest.mark.parametrize("seed", range(3))
def test_hard_images_match_a_direct_solve(family, seed):
    # The twin solves the whole mirrored cell.
    pore, options = hard_pores.draw(family, seed, (600, 1500, 2500)[seed])
    expected, _ = plain_flow.solve(pore, options["boundary"], options["axes"], options["spacing"])
    assert_tol_holds(pore, options, expected)


@pytest.mark.parametrize("family", hard_pores.FOR_FLOW)
@pytest.mark.parametrize("boundary", plain_flow.BOUNDARIES)
def test_wide_planes_match_a_direct_solve(family, boundary, rng):
    pore = family(rng, (70, 57)).astype(np.uint8)
    expected, _ = plain_flow.solve(pore, boundary, 0)
    assert_tol_holds(pore, {"boundary": boundary, "axes": 0}, expected)


@pytest.mark.parametrize("family", hard_pores.FOR_FLOW)
@pytest.mark.parametrize("boundary", ["through", "periodic"])
def test_volumes_too_large_for_the_twin_match_a_tight_solve(family, boundary, rng):
    pore, options = family(rng, (31, 26, 24)).astype(np.uint8), {"boundary": boundary, "axes": 0}
    assert_tol_holds(pore, options, solve(pore, tol=1e-9, **options).permeability[:, 0])
