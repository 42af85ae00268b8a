"""`tol` holds in each entry of a column, on solids that are hard on the stopping rule."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import hard_images
import hard_solids
from elastic_cases import (
    ROUNDING,
    assert_columns,
    methods,
    preconditioners,
    solve,
    twin,
)
from plain_elastic import LOADS

POROUS = {0: (0, 0), 1: (1, 0.3)}


def assert_tol_holds(labels, moduli, options, expected, kinds, tols=(1e-2, 1e-4, 1e-6)):
    """`expected` is a whole tensor, of which only the load's column is read."""
    load = LOADS[labels.ndim].index(options["loads"])
    rounding = ROUNDING * max(young for young, _ in moduli.values())
    for preconditioner in kinds:
        for tol in tols:
            found = solve(labels, moduli, preconditioner=preconditioner, tol=tol, **options)
            error = np.abs(found.stiffness - expected)[:, load].max()
            assert error <= tol * expected[load, load] + rounding, (preconditioner, tol)


@pytest.mark.parametrize("family", hard_solids.FAMILIES)
@pytest.mark.parametrize("seed", range(3))
def test_hard_images_match_a_direct_solve(family, seed):
    # The twin solves the whole mirrored cell.
    labels, moduli, options = hard_solids.draw(family, seed, (900, 1200, 200)[seed])
    expected = twin(labels, moduli, options["boundary"], options["spacing"]).stiffness
    assert_tol_holds(labels, moduli, options, expected, preconditioners(options["boundary"]))


@pytest.mark.parametrize("family", hard_solids.POROUS)
@pytest.mark.parametrize("poisson", [0.49, -0.9])
def test_wide_planes_match_a_direct_solve(family, poisson, rng):
    labels, moduli = family(rng, (50, 41)).astype(np.uint8), {0: (0, 0), 1: (1, poisson)}
    expected = twin(labels, moduli).stiffness
    assert_tol_holds(labels, moduli, {"loads": "xy"}, expected, ["auto"])


@pytest.mark.parametrize(
    ("family", "filler", "boundary", "load"),
    [
        (hard_solids.foam, 0, "periodic", "xy"),
        (hard_solids.struts, 0, "periodic", "zz"),
        (hard_solids.hanging_pieces, 0, "mixed", "xx"),
        (hard_images.spheres, 0, "dirichlet", "yz"),
        (hard_images.blobs, 1e-3, "periodic", "yy"),
        (hard_images.needles, 2e-2, "mixed", "xz"),
    ],
)
def test_volumes_in_single_precision_match_a_tight_solve(family, filler, boundary, load, rng):
    labels, moduli = family(rng, (35, 33, 30)).astype(np.uint8), POROUS | {0: (filler, 0.3)}
    options = {"boundary": boundary, "loads": load}
    expected = solve(labels, moduli, precision="double", tol=1e-9, **options).stiffness
    assert_tol_holds(labels, moduli, options, expected, ["auto"], (1e-4, 1e-6))


@pytest.mark.parametrize(("seed", "load"), [(1, "yz"), (2, "xy")])
def test_a_mirrored_shear_keeps_tol_though_its_column_has_one_entry(seed, load):
    def lowest(share, width, seed):
        noise = np.random.default_rng(seed).random((13, 12, 11))
        field = gaussian_filter(noise, width, mode="wrap")
        return field < np.quantile(field, share)

    labels = lowest(0.25, 1, seed) * (1 + lowest(0.3, 2, 2))
    moduli = POROUS | {2: (0.015, 0.35)}
    options = {"boundary": "mixed", "loads": load, "spacing": (1, 1, 8)}
    expected = solve(labels, moduli, tol=1e-8, **options).stiffness
    assert_tol_holds(labels, moduli, options, expected, ["auto"], (1e-3, 1e-4))


def assert_carries(labels, boundary, preconditioner, loads, expected=None):
    """Under all other loads the stress is exactly zero, and a note says so."""
    result = solve(labels, POROUS, boundary, preconditioner)
    expected = twin(labels, POROUS, boundary).stiffness if expected is None else expected
    assert_columns(result.stiffness, expected, result.tol, ROUNDING)
    carried = [load in loads for load in LOADS[labels.ndim]]
    assert list(result.carries.values()) == result.stiffness.any(axis=0).tolist() == carried
    assert any("carries no load" in text for text in result.notes)


@pytest.mark.parametrize(("boundary", "preconditioner"), methods("periodic", "mixed"))
class TestSolidsThatCarryNoLoad:
    def test_a_plate(self, boundary, preconditioner, rng):
        labels = np.pad(rng.random((5, 4, 3)) < 0.9, [(0, 0), (0, 0), (1, 1)]).view(np.uint8)
        assert_carries(labels, boundary, preconditioner, ["xx", "yy", "xy"])

    @pytest.mark.parametrize("shape", [(6, 7, 5), (36, 33, 31)], ids=str)
    def test_a_bar(self, shape, boundary, preconditioner):
        labels = np.zeros(shape, np.uint8)
        labels[1:-2, :, 2:-1] = 1
        expected = np.diag([0, labels.mean(), 0, 0, 0, 0])
        assert_carries(labels, boundary, preconditioner, ["yy"], expected)

    def test_a_loose_grain(self, boundary, preconditioner):
        labels = np.pad(np.ones((3, 2, 2), np.uint8), 1)
        assert_carries(labels, boundary, preconditioner, [], np.zeros((6, 6)))

    @pytest.mark.parametrize("size", [1, 5])
    def test_a_slack_chain_of_hinges(self, size, boundary, preconditioner):
        links = np.zeros((8, 7), np.uint8)
        links[range(8), [1, 2, 3, 4, 5, 4, 3, 2]] = 1
        labels = np.kron(links, np.ones((size, size), np.uint8))
        assert_carries(labels, boundary, preconditioner, [])


@pytest.mark.parametrize(("boundary", "preconditioner"), methods())
def test_pieces_that_float_or_hang_add_nothing(boundary, preconditioner):
    frame = np.pad(np.zeros((9, 8, 7), np.uint8), 1, constant_values=1)
    frame[1:3, 1:3, 1:3] = frame[-3:-1, -3:-1, 1:4] = 1
    labels = frame.copy()
    # By a corner, by a corner of that one, and by nothing.
    labels[3, 3, 3] = labels[4, 4, 4] = labels[7, 2:4, 5] = 1
    found, bare = (
        solve(one, POROUS, boundary, preconditioner, tol=1e-8) for one in (labels, frame)
    )
    assert_columns(found.stiffness, bare.stiffness, 2e-8)
