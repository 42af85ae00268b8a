"""The solver against its plain twin."""

import numpy as np
import pytest

import plain_flow
from flow_cases import solve
from support import blobs

pytestmark = pytest.mark.parametrize("boundary", plain_flow.BOUNDARIES)


def assert_as_twin(pore, boundary, spacing=1.0):
    """Returns the tensor, in which an axis that the twin finds blocked is exactly 0."""
    expected = plain_flow.permeability(pore, boundary, spacing)
    found = solve(pore, boundary, spacing=spacing, tol=1e-9).permeability
    rounding = 1e-13 * np.min(spacing) ** 2
    assert (np.abs(found - expected) <= 1e-8 * np.diag(expected) + rounding).all(), found - expected
    assert np.array_equal(np.diag(found) == 0, np.diag(expected) < rounding)
    return found


def drawn(*rows):
    """Pores where the rows, which run along x, have a dot."""
    return np.array([[c == "." for c in row] for row in rows], np.uint8).T


def random_pores(rng, shape):
    pore = (rng.random(shape) < 0.8).astype(np.uint8)
    pore.flat[[0, -1]] = 0, 1
    return pore


@pytest.mark.parametrize(
    "shape",
    [
        *[(7, 5, 6), (3, 3, 3), (2, 2, 2), (1, 1, 7), (23, 18), (1, 9), (9, 1), (2, 9), (9, 2)],
        *[(1, 9, 8), (9, 1, 8), (9, 8, 1), (2, 7, 6), (7, 2, 6), (7, 6, 2), (2, 1, 9), (67, 3, 2)],
    ],
    ids=str,
)
def test_random_voxels(shape, boundary, rng):
    assert assert_as_twin(random_pores(rng, shape), boundary).any()


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(
    "spacing",
    [(1, 2, 3), (20, 1, 1), (1, 20, 20), (5.3e-9, 2e-9, 3e-9), (4e3, 1e3, 1e3)],
    ids=str,
)
@pytest.mark.parametrize("shape", [(5, 7, 4), (19, 14)], ids=str)
def test_spacing_and_order_in_memory(shape, spacing, order, boundary, rng):
    pore = np.asarray(random_pores(rng, shape), order=order)
    assert assert_as_twin(pore, boundary, spacing[: len(shape)]).any()


def test_an_image_large_enough_for_several_levels(boundary, rng):
    assert assert_as_twin(blobs(rng, (75, 62), 0.7), boundary).any()


def test_dead_ends_and_closed_pores(boundary):
    pore = drawn(
        "############",
        "............",
        "............",
        "##.####..###",
        "##.####..###",
        "#...########",
        "######..##.#",
        "..####..###.",
        "############",
    )
    found = assert_as_twin(pore, boundary)
    pore[:, 6:] = 0
    assert found[0, 0] == pytest.approx(assert_as_twin(pore, boundary)[0, 0], 1e-8)
    assert found[0, 0] > found[1, 1] == 0


def test_separate_channels_add_up(boundary, rng):
    parts = [np.pad(blobs(rng, (14, width), 0.9), [(0, 0), (1, 1)]) for width in (9, 4, 6)]
    flows = [assert_as_twin(part, boundary)[0, 0] * part.size for part in parts]
    whole = np.hstack(parts)
    assert np.count_nonzero(flows) > 1
    assert assert_as_twin(whole, boundary)[0, 0] * whole.size == pytest.approx(sum(flows), 1e-8)


def test_channels_along_other_axes_that_do_not_meet(boundary):
    pore = np.zeros((5, 6, 7), np.uint8)
    pore[:, 1:3, 1:3] = pore[1:4, :, 4:6] = 1
    assert (np.diag(assert_as_twin(pore, boundary)) > 0).tolist() == [True, True, False]


@pytest.mark.parametrize("slope", [1, -1, 2])
def test_a_diagonal_channel_wraps_two_axes(slope, boundary):
    x, y = np.indices((12, 12))
    found = assert_as_twin(((y - slope * x) % 12 < 4).astype(np.uint8), boundary)
    if boundary == "periodic":
        assert found[0, 0] > 0
        np.testing.assert_allclose(found / found[0, 0], np.outer([1, slope], [1, slope]), 1e-7)


def test_a_channel_whose_ends_do_not_meet_is_open_only_in_a_mirror(boundary):
    pore = drawn("######", "....##", "##..##", "##....", "######")
    assert assert_as_twin(pore, boundary).any() == (boundary != "periodic")


def test_a_channel_that_leaves_by_a_side_is_closed_only_by_a_mirror_there(boundary):
    pore = drawn("#.##.#", "..##..", "######", "#....#")
    assert (assert_as_twin(pore, boundary)[0, 0] > 0) == (boundary != "through")


def test_pores_that_touch_by_corners_are_blocked(boundary):
    assert not assert_as_twin((np.indices((4, 6, 4)).sum(axis=0) % 2), boundary).any()


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("shape", [(6, 7, 5), (2, 9, 1), (15, 12)], ids=str)
def test_face_velocities(shape, order, boundary, rng):
    pore, spacing = np.asarray(random_pores(rng, shape), order=order), (2e-6, 1e-6, 3e-6)
    result = solve(pore, boundary, spacing=spacing[: pore.ndim], tol=1e-12)
    for load in range(pore.ndim):
        _, expected = plain_flow.solve(pore, boundary, load, spacing[: pore.ndim])
        for axis, faces in enumerate(result.face_velocities(load)):
            upper = np.delete(faces, 0, axis)
            np.testing.assert_allclose(upper, expected[axis], 0, 1e-5 * expected.max() + 1e-25)
