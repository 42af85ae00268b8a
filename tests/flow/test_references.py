"""The permeability against closed forms, published values and invariants."""

import numpy as np
import pytest

import flow_cases
from flow_cases import along_x, solve
from plain_flow import BOUNDARIES, mirrored
from support import blobs, order


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("width", [1, 2, 3, 8, 21])
def test_slit(width, boundary):
    pore, exact = flow_cases.slit(width)
    assert along_x(pore, boundary) == pytest.approx(exact * (1 + 2 / width**2), 1e-7)


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("normal", range(3))
def test_slit_in_metres_depends_on_the_spacing_across_it_alone(normal, boundary):
    pore, exact = flow_cases.slit(5)
    pore, spacing = np.moveaxis(np.stack([pore] * 3), 2, normal), (2e-6, 7e-6, 3e-7)
    expected = np.diag(np.arange(3) != normal) * exact * (1 + 2 / 25) * spacing[normal] ** 2
    found = solve(pore, boundary, spacing=spacing, tol=1e-8).permeability
    np.testing.assert_allclose(found, expected, 0, 1e-7 * expected.max())


def test_a_mirror_is_a_face_with_no_drag():
    pore, exact = flow_cases.slit(12)
    assert along_x(pore[:, :7], "through") == pytest.approx(exact * (1 + 2 / 144), 1e-7)


@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_duct_converges_at_second_order(boundary):
    widths = [8, 16, 32]
    ducts = map(flow_cases.duct, widths)
    errors = [along_x(pore, boundary) / exact - 1 for pore, exact in ducts]
    assert order(widths, errors) == pytest.approx(2, abs=0.05)
    assert (4 * errors[2] - errors[1]) / 3 == pytest.approx(0, abs=5e-5)


@pytest.mark.parametrize(("fraction", "n"), [(0.1, 128), (0.3, 128), (0.5, 256), (0.7, 640)])
def test_square_array_of_cylinders(fraction, n):
    pore, published = flow_cases.array(n, fraction, 2)
    assert along_x(pore, tol=1e-4) == pytest.approx(published, 0.02)


@pytest.mark.parametrize("fraction", flow_cases.SPHERES)
def test_simple_cubic_array_of_spheres(fraction):
    pore, published = flow_cases.array(48, fraction, 3)
    assert along_x(pore, tol=1e-4) == pytest.approx(published, 0.02)


def test_smooth_field_gives_the_value_of_another_solver():
    assert along_x(flow_cases.smooth("open", 32)[0]) == pytest.approx(0.25107214, 1e-7)


@pytest.mark.parametrize("shape", [(41, 36), (17, 14, 15)])
def test_periodic_tensor_is_symmetric_and_positive(shape, rng):
    pore, spacing = blobs(rng, shape, 0.75), (1, 2, 0.7)[: len(shape)]
    found = solve(pore, spacing=spacing, tol=1e-9).permeability
    assert abs(found[0, 1]) > 1e-3 * found[0, 0]
    np.testing.assert_allclose(found, found.T, 0, 2e-9 * found.max())
    assert np.linalg.eigvalsh(found).min() > 0


@pytest.mark.parametrize("boundary", ["through", "through-periodic"])
@pytest.mark.parametrize("shape", [(37, 30), (13, 12, 11)])
def test_through_is_the_periodic_flow_of_the_mirrored_image(shape, boundary, rng):
    pore, options = blobs(rng, shape, 0.7), {"spacing": (1, 2, 0.7)[: len(shape)], "tol": 1e-9}
    found = solve(pore, boundary, **options).permeability
    assert np.array_equal(found, np.diag(np.diag(found)))
    for axis in range(pore.ndim):
        cell = solve(mirrored(pore, boundary, axis), axes=axis, **options).permeability
        assert 0 < found[axis, axis] == pytest.approx(cell[axis, axis], 1e-8)


def test_shifting_tiling_and_turning_a_periodic_cell(rng):
    pore = blobs(rng, (13, 10, 9), 0.6)
    expected = solve(pore, tol=1e-9).permeability
    turn = np.array([[0, 0, -1], [1, 0, 0], [0, 1, 0]])
    for image, tensor in [
        (np.roll(pore, (5, 3, 1), (0, 1, 2)), expected),
        (np.tile(pore, (2, 1, 3)), expected),
        (pore.transpose(2, 0, 1)[::-1], turn @ expected @ turn.T),
    ]:
        found = solve(image, tol=1e-9).permeability
        np.testing.assert_allclose(found, tensor, 0, 1e-8 * expected.max())


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("shape", [(41, 36), (17, 14, 15)])
def test_no_fluid_is_lost(shape, boundary, rng):
    pore, spacing = blobs(rng, shape, 0.7), (1, 2, 0.7)[: len(shape)]
    result = solve(pore, boundary, axes="y", spacing=spacing, tol=1e-12)
    faces, mean = result.face_velocities(), result.permeability[1, 1]
    divergence = sum(np.diff(u, axis=axis) / spacing[axis] for axis, u in enumerate(faces))
    assert np.abs(divergence).max() < 1e-4 * mean
    sections = np.moveaxis(faces[1], 1, 0).reshape(shape[1] + 1, -1).mean(axis=1)
    np.testing.assert_allclose(sections, mean, 1e-5)
    assert not result.velocity()[pore == 0].any()
