"""The tortuosity and the spectrum, against closed forms and direct solves."""

import functools

import numpy as np
import pytest

import homogen as hg
from plain_electrode import ACTIVE, BINDER, PORE, direct, hard_electrodes, random_electrode
from support import order

HARD = hard_electrodes()
OMEGAS = np.logspace(-3, 4, 29)


def solve(labels, axis="x", **options):
    return hg.electrode(labels, PORE, ACTIVE, axis, **options)


def channel(length=100, depth=None):
    labels = np.full((length, 100), ACTIVE)
    labels[:depth, 45:55] = PORE
    return labels


def misfit(found, expected):
    return (np.abs(found - expected) / expected.real).max()


@pytest.mark.parametrize(("depth", "expected"), [(None, 1.001826), (75, 0.601407)])
def test_channels(depth, expected):
    result = solve(channel(depth=depth))
    assert result.electrode_tortuosity == pytest.approx(expected, abs=2e-6)
    assert result.impedance is None


def test_transmission_line():
    errors = []
    for length in (50, 100, 200):
        slit = np.tile([ACTIVE, PORE, ACTIVE], (length, 1))
        found = solve(slit, frequencies=[10, 1], tol=1e-9).impedance
        q = np.sqrt([10j, 1j])
        errors.append(misfit(found, 1 / (q * np.tanh(q))))
    assert found == pytest.approx([0.227274 - 0.217406j, 0.331238 - 1.022013j], abs=2e-5)
    assert order([50, 100, 200], errors) == pytest.approx(2, abs=0.05)


@functools.cache
def exact(name):
    labels, spacing = HARD[name]
    tortuosity = direct(labels, (), spacing)[0]
    return direct(labels, OMEGAS / tortuosity, spacing)


@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize("name", HARD)
def test_tol_holds_at_every_frequency(name, tol):
    (labels, spacing), (tortuosity, impedance) = HARD[name], exact(name)
    alone = solve(labels, spacing=spacing, tol=tol)
    assert alone.electrode_tortuosity == pytest.approx(tortuosity, rel=tol)
    result = solve(labels, spacing=spacing, tol=tol, frequencies=OMEGAS / tortuosity)
    assert result.electrode_tortuosity == pytest.approx(tortuosity, rel=tol)
    assert misfit(result.impedance, impedance) < tol


@pytest.mark.parametrize("omega", [1e-12, 3.0, 1e7])
def test_one_frequency(omega):
    labels = HARD["random"][0]
    found = solve(labels, frequencies=omega).impedance
    tortuosity, expected = direct(labels, [omega])
    if omega < 1e-6:
        expected = np.array([tortuosity / 3 - 1j / omega])
        assert found.real == pytest.approx(expected.real, rel=1e-6)
        assert found.imag == pytest.approx(expected.imag, rel=1e-12)
    else:
        assert misfit(found, expected) < 1e-6


def test_many_frequencies_cost_no_more_than_few():
    labels = HARD["random"][0]
    few, many = (solve(labels, frequencies=np.logspace(-1, 3, n)) for n in (9, 801))
    work = [result.convergence["spectrum"].applications for result in (few, many)]
    assert work[1] < 1.3 * work[0]
    assert misfit(many.impedance[50::100], direct(labels, many.frequencies[50::100])[1]) < 1e-6


@pytest.mark.parametrize("shape", [(1, 7), (2, 2), (9, 1), (1, 4, 5), (6, 1, 5), (7, 3, 1)])
def test_thin_images(shape):
    labels = np.zeros(shape, int)
    labels.flat[[-1, labels.size // 2]] = ACTIVE
    tortuosity, impedance = direct(labels, [0.5, 50])
    result = solve(labels, frequencies=[0.5, 50])
    assert result.electrode_tortuosity == pytest.approx(tortuosity, rel=1e-6)
    assert misfit(result.impedance, impedance) < 1e-6


@pytest.mark.parametrize("separator", ["low", "high"])
@pytest.mark.parametrize("axis", range(3))
def test_any_axis_end_and_memory_order(axis, separator):
    labels, spacing = random_electrode(8, (11, 18, 9), 0.6), np.array([1.0, 2.5, 0.7])
    tortuosity, impedance = direct(labels, [7], spacing)
    turned = np.moveaxis(labels[:: -1 if separator == "high" else 1], 0, axis)
    steps = np.insert(spacing[1:], axis, spacing[0]).tolist()
    for layout in "CF":
        options = {"spacing": steps, "separator": separator, "frequencies": 7}
        result = solve(turned.copy(layout), axis, **options)
        assert result.electrode_tortuosity == pytest.approx(tortuosity, rel=1e-6)
        assert misfit(result.impedance, impedance) < 1e-6


def test_several_labels():
    labels = random_electrode(9, (15, 12, 10))
    expected = direct(labels, active=(ACTIVE, BINDER))[0]
    assert expected != pytest.approx(direct(labels)[0], rel=1e-3)
    labels[:, ::2][labels[:, ::2] == PORE] = 7
    found = hg.electrode(labels, [PORE, 7], [ACTIVE, BINDER], "x").electrode_tortuosity
    assert found == pytest.approx(expected, rel=1e-6)


def test_a_shape_is_sampled():
    slit = hg.Layers((1, 3), axis="y", box=hg.Box((0, 1), (0, 1)))
    result = solve(slit, discretization={"cells": [200, 8]})
    assert (result.shape, result.porosity) == ((200, 8), 0.25)
    labels = np.tile(np.arange(8) >= 2, (200, 1))
    expected = direct(labels, spacing=(1 / 200, 1 / 8))[0]
    assert result.electrode_tortuosity == pytest.approx(expected, rel=1e-6)


def test_closed_pores_count_only_in_the_porosity():
    labels = channel()
    labels[10:60, 10:30] = PORE
    result = solve(labels)
    assert (result.porosity, result.connected_fraction) == pytest.approx((0.2, 0.1))
    assert result.electrode_tortuosity == pytest.approx(2 * 1.001826, abs=4e-6)
    assert result.active_area == pytest.approx(200 / 100**2)
    potential = result.potential()
    assert not potential[:, :45].any()
    assert 3 * potential[:, [45, 54]].mean() == pytest.approx(2 * 1.001826, rel=1e-3)


def test_outside_is_no_part_of_the_sample():
    labels = random_electrode(10, (14, 12, 11), 0.6)
    sleeved = hg.Image(np.pad(labels, [(0, 0), (3, 2), (1, 4)], constant_values=9), outside=9)
    found, expected = (solve(one, frequencies=5) for one in (sleeved, labels))
    for name in ("electrode_tortuosity", "porosity", "connected_fraction", "active_area"):
        assert getattr(found, name) == pytest.approx(getattr(expected, name), rel=2e-6)
    assert misfit(found.impedance, expected.impedance) < 2e-6
    assert hg.electrode(sleeved, PORE, ACTIVE).axis == "x"
    with pytest.raises(hg.InputError, match="along y"):
        solve(sleeved, "y")


@pytest.mark.parametrize(("unit", "metres"), [("um", 1e-6), ("m", 1.0)])
@pytest.mark.parametrize("refine", [1, 2])
def test_physical_units(unit, metres, refine):
    """A slit 100 µm deep and 1 µm wide, every 4 µm."""
    labels = np.tile([ACTIVE, PORE, ACTIVE, ACTIVE], (400, 1))
    image = hg.Image(labels, spacing=[0.25e-6 / metres, 1e-6 / metres], unit=unit)
    hertz = np.array([1.0, 100.0, 1000.0])
    result = solve(image, frequencies=hertz, conductivity=0.8, capacitance=0.2, refine=refine)
    resistance, capacitance = 100e-6 / (0.8 * 0.25), 0.2 * 2 * 100e-6 / 4e-6
    q = np.sqrt(2j * np.pi * hertz * resistance * capacitance)
    assert misfit(result.impedance, resistance / (q * np.tanh(q))) < 3e-4
    assert result.ionic_resistance == pytest.approx(resistance, rel=1e-4)
    assert result.areal_capacitance == pytest.approx(capacitance)


@pytest.mark.parametrize("name", ["random", "serpentine"])
def test_default_sweep_spans_the_bend(name):
    result = solve(HARD[name][0], frequencies="auto", tol=1e-3)
    z = result.impedance
    assert z.shape == result.frequencies.shape == (30,)
    assert 3 * z[0].real == pytest.approx(result.electrode_tortuosity, rel=0.03)
    assert z[-1].real < 0.2 * z[0].real


@pytest.mark.parametrize("solver", ["minres", "gmres"])
def test_other_solvers(solver):
    labels = HARD["random"][0]
    tortuosity, impedance = direct(labels, [2, 200])
    result = solve(labels, frequencies=[2, 200], solver=solver)
    assert result.electrode_tortuosity == pytest.approx(tortuosity, rel=1e-6)
    assert misfit(result.impedance, impedance) < 1e-6


def test_taufactors_electrode(data):
    result = hg.electrode(data / "electrode.tiff", 0, 85, "z", tol=1e-3, fields=False)
    assert result.electrode_tortuosity == pytest.approx(2.07292, rel=0.01)
