"""The grid's error, the share of narrow throats, and the slope with a scan's threshold."""

import itertools
import json

import numpy as np
import pytest
from scipy import ndimage

import homogen as hg
from homogen.cli.main import main
from homogen.conduction.study.extension import ConductionStudy
from homogen_voxel.diagnostics import blocks, estimates, sample
from homogen_voxel.volumes.compact import CompactSystem
from homogen_voxel.volumes.system import VolumeSystem
from support import BOUNDARIES, blobs

PORES, PERIODIC = {0: 0.0, 1: 1.0}, {"boundary": "periodic", "axes": "x", "tol": 1e-5}


def centres(n, ndim=3):
    return np.meshgrid(*[(np.arange(n) + 0.5) / n] * ndim, indexing="ij")


def gyroid(n, periods=2):
    x, y, z = (
        2 * np.pi * periods * c + p for c, p in zip(centres(n), (0.1, 0.5, 0.9), strict=True)
    )
    return np.sin(x) * np.cos(y) + np.sin(y) * np.cos(z) + np.sin(z) * np.cos(x)


def around_sphere(n, radius):
    return sum((c - 0.5) ** 2 for c in centres(n)) > radius**2


def grid_line(result):
    return [line for line in repr(result).splitlines() if line.startswith("grid error")]


def test_error_of_spheres_is_that_against_multipoles():
    labels = around_sphere(24, (0.3 * 3 / 4 / np.pi) ** (1 / 3))
    result = hg.homogenize(labels, PORES, **PERIODIC)
    assert result.grid_error["x"] == pytest.approx(
        result.conductivity[0, 0] / 0.60566 - 1, abs=0.02
    )
    assert result.throat_share["x"] < 0.01
    assert not result.notes


@pytest.mark.parametrize("k", [0.0, 0.03, 0.3])
def test_error_of_a_gyroid_is_that_against_a_fine_grid(k):
    fine = hg.Image(gyroid(48, 1)).threshold(0.5)
    limit = hg.homogenize(fine, {0: k, 1: 1}, discretization="cut-cell", **PERIODIC)
    result = hg.homogenize(gyroid(24, 1) > 0.5, {0: k, 1: 1}, fields=False, **PERIODIC)
    truth = result.conductivity[0, 0] / limit.conductivity[0, 0] - 1
    assert result.grid_error["x"] == pytest.approx(truth, abs=0.03, rel=0)
    assert result.grid_error["x"] == pytest.approx(truth, rel=0.4)


def test_contacts_of_a_checkerboard_count():
    labels = np.add.outer(np.arange(48) // 24, np.arange(48) // 24) % 2
    result = hg.homogenize(labels, {0: 0.1, 1: 1.0}, **PERIODIC)
    truth = result.conductivity[0, 0] / 0.1**0.5 - 1
    assert result.grid_error["x"] == pytest.approx(truth, rel=0.25)


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("shape", [(24,), (24, 1), (72, 64), (18, 16, 17)])
def test_laminates_have_no_error_and_no_note(shape, boundary):
    result = hg.homogenize(np.indices(shape)[0] % 3 == 0, {0: 1.0, 1: 50.0}, boundary=boundary)
    assert result.grid_error == dict.fromkeys("xyz"[: len(shape)], 0.0)
    assert not [text for text in result.notes if "throats" in text]


def plain(k, temperature, energy):
    """The grid's error and the throats' share of a periodic cell under a load along x."""
    inner, ramp = (slice(2, -2),) * k.ndim, np.arange(-2, len(k) + 2) // len(k) * len(k)
    t = (np.pad(temperature, 2, "wrap").T + ramp).T
    k, unit = np.pad(k, 2, "wrap"), np.eye(k.ndim, dtype=int)
    gain = narrow = total = 0.0
    for voxel in np.ndindex(k[inner].shape):
        at = np.add(voxel, 2)
        for a, b in itertools.combinations(unit, 2):
            pairs = [(*at,), (*at + a + b,)], [(*at + a,), (*at + b,)]
            others, ends = sorted(pairs, key=lambda pair: min(k[pair[0]], k[pair[1]]))
            high, (low, beside) = min(k[v] for v in ends), sorted(k[v] for v in others)
            if middle := min(high, beside):
                link = estimates._STEP * (middle - low) ** 2 / (middle + low)
                link += estimates._CONTACT * middle * ((high - middle) / (high + middle)) ** 2
                gain += link * (t[ends[0]] - t[ends[1]]) ** 2
        for axis, a in enumerate(unit):
            if least := min(k[*at], k[*at + a]):
                heat = 2 / (1 / k[*at] + 1 / k[*at + a]) * (t[*at] - t[*at + a]) ** 2
                walls = [
                    {
                        i
                        for i in (-2, -1, 1, 2)
                        if min(k[*at + i * b], k[*at + i * b + a]) < 0.3 * least
                    }
                    for b in np.delete(unit, axis, 0)
                ]
                total += heat
                narrow += heat * any(w >= p for w in walls for p in ({-1, 1}, {-2, 1}, {-1, 2}))
    return 1 / (1 + gain / energy) - 1, narrow / total


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("shape", [(9, 7, 8), (19, 14)])
@pytest.mark.parametrize("table", [(0.0, 0.2, 1.0), (0.05, 0.2, 1.0)])
def test_kernels_match_plain_sums(shape, table, order, rng, monkeypatch):
    monkeypatch.setattr(blocks, "_VOXELS_AT_ONCE", 0)
    monkeypatch.setattr(blocks, "_FEWEST_PLANES", 3)
    labels = np.asarray(rng.choice(3, shape, p=[0.25, 0.25, 0.5]), order=order)
    result = hg.homogenize(labels, dict(enumerate(table)), **PERIODIC | {"tol": 1e-12})
    field = result.solutions["x"].field
    k = np.take(table, labels) * (field.percolation.active() if field.percolation else 1)
    expected = plain(k, field.temperature, result.conductivity[0, 0] * labels.size)
    assert (result.grid_error["x"], result.throat_share["x"]) == pytest.approx(expected, rel=1e-6)


def test_a_closed_pore_across_the_period_adds_nothing():
    labels = np.zeros((12, 12), int)
    labels[:, :4] = labels[0, 6:9] = labels[-1, 7:10] = 1
    result = hg.homogenize(labels, PORES, **PERIODIC)
    assert (result.grid_error, result.throat_share) == ({"x": 0.0}, {"x": 0.0})


@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_estimates_do_not_depend_on_units_or_on_the_axes_order(boundary, rng):
    grey, options = ndimage.gaussian_filter(rng.normal(size=(14, 12, 13)), 1.5), {"tol": 1e-10}
    options["boundary"] = boundary
    one = hg.homogenize(hg.Image(grey).threshold(0), {0: 0.02, 1: 1}, spacing=(1, 2, 3), **options)
    turned = hg.Image(10 * grey.T.copy()).threshold(0)
    other = hg.homogenize(turned, {0: 2e8, 1: 1e10}, spacing=(3e-6, 2e-6, 1e-6), **options)
    assert one.grid_error["x"] < -0.01
    assert other.grid_error["z"] == pytest.approx(one.grid_error["x"], rel=1e-4)
    assert other.throat_share["z"] == pytest.approx(one.throat_share["x"], rel=1e-4)
    assert other.threshold_slope["z"] == pytest.approx(1e9 * one.threshold_slope["x"], rel=1e-4)


@pytest.mark.parametrize(
    "options",
    [
        {"refine": 2},
        {"discretization": {"kind": "finite-volume", "cells": 24}},
        {"interfaces": {(0, 1): 1.0}},
        {"materials": {0: 1.0, 1: [2.0, 3.0]}},
        {"materials": {0: 1.0, 1: lambda x, y: 2 + x}},
        {"materials": {0: 0.0, 1: 1.0}},
        {"max_iter": 1, "allow_partial": True, "tol": 1e-12},
    ],
)
def test_the_table_says_when_there_is_no_estimate(options):
    labels = sum((c - 0.5) ** 2 for c in centres(12, 2)) < 0.1
    result = hg.homogenize(labels, **{"materials": {0: 1.0, 1: 3.0}, "axes": "x"} | options)
    assert result.to_dict()["grid_error"] == result.grid_error == {"x": None}
    (line,) = grid_line(result)
    assert "cannot be estimated" in line
    assert "--method cut-cell" in line


@pytest.mark.parametrize("kind", ["finite-element", "cut-cell"])
def test_other_methods_have_no_grid_error(kind, rng):
    result = hg.homogenize(blobs(rng, (12, 12), 0.5), {0: 1, 1: 9}, discretization=kind)
    assert result.grid_error == {"x": None, "y": None}
    assert not grid_line(result)


@pytest.mark.parametrize("kind", ["finite-volume", "cut-cell"])
def test_narrow_throats_are_noted(kind):
    coarse, fine = (
        hg.homogenize(gyroid(32, periods) > 0.9, PORES, discretization=kind, **PERIODIC)
        for periods in (3, 1)
    )
    (text,) = coarse.notes
    assert f"{100 * coarse.throat_share['x']:.0f} % along x" in text
    assert "too coarse" in text
    assert not fine.notes


def test_throat_share_of_parallel_channels_and_no_note_for_a_drawing():
    labels = np.zeros((8, 12), int)
    labels[:, [1, 3, 4, 6, 7, 8]] = 1
    assert hg.homogenize(labels, PORES, axes="x").throat_share["x"] == pytest.approx(0.5)
    stairs = hg.homogenize(np.eye(8) + np.eye(8, k=1) > 0, PORES, axes="x")
    assert stairs.throat_share["x"] > 0.5
    assert not stairs.notes


@pytest.mark.parametrize("kind", ["finite-volume", "cut-cell"])
@pytest.mark.parametrize("k", [(0.0, 1.0), (0.03, 12.0), (3.0, 1.0), (1.0, 0.0)])
@pytest.mark.parametrize("dtype", [np.uint8, np.float32])
def test_threshold_slope_is_that_of_real_solves(kind, k, dtype, rng):
    noise = ndimage.gaussian_filter(rng.normal(size=(32, 32, 32)), 2.0, mode="wrap")
    scan = hg.Image((128 + 25 * (noise - noise.mean()) / noise.std()).astype(dtype))
    low, result, high = (
        hg.homogenize(scan.threshold(v), dict(enumerate(k)), discretization=kind, **PERIODIC)
        for v in (125, 128, 131)
    )
    difference = (high.conductivity[0, 0] - low.conductivity[0, 0]) / 6
    assert result.threshold_slope["x"] == pytest.approx(difference, rel=0.3)


def test_command_and_study_report_them(tmp_path, capsys):
    np.save(path := tmp_path / "scan.npy", (128 + 60 * gyroid(20, 1)).astype(np.uint8))
    command = [
        "solve",
        str(path),
        *["--threshold", "140", "--k", "0=0", "--k", "1=1", "--axis", "x"],
    ]
    assert main([*command, "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    result = hg.homogenize(hg.read(path).threshold(140), PORES, axes="x")
    for key in ("grid_error", "throat_share", "threshold_slope"):
        assert record[key] == pytest.approx(getattr(result, key))
    assert main(command) == 0
    table = capsys.readouterr().out
    assert f"{100 * result.grid_error['x']:.2g} % along x" in table
    assert "K per grey level" in table
    assert "threshold_slope" not in hg.homogenize(gyroid(8) > 0, PORES, axes="x").to_dict()
    cells = ConductionStudy().columns(record, brief=False)
    assert cells["grid error x"] == record["grid_error"]["x"]


KEYS = ("grid_error", "throat_share", "threshold_slope")


def whole_and_sampled(monkeypatch, image, k, **options):
    found = []
    for fewest in (np.inf, 0):
        monkeypatch.setattr(sample, "_FEWEST_VOXELS", fewest)
        result = hg.homogenize(image, k, axes="x", tol=1e-3, diagonal=True, **options)
        found.append([(getattr(result, key) or {}).get("x") for key in KEYS])
    return found


@pytest.mark.parametrize("k", [0.0, 0.1])
def test_a_sample_of_planes_stands_for_all(k, rng, monkeypatch):
    grey = ndimage.gaussian_filter(rng.normal(size=(256, 56, 56)), 1.2, mode="wrap")
    whole, sampled = whole_and_sampled(monkeypatch, hg.Image(grey).threshold(0), {0: k, 1: 1})
    assert sampled != whole
    assert sampled[0] == pytest.approx(whole[0], abs=0.01)
    assert sampled[1:] == pytest.approx(whole[1:], rel=0.1)


@pytest.mark.parametrize("at", range(64, 80, 3))
def test_a_barrier_is_not_left_to_a_sample(at, monkeypatch):
    labels = np.ones((128, 16, 16), int)
    labels[at] = 0
    labels[at, 8, 8] = 1
    whole, sampled = whole_and_sampled(monkeypatch, labels, PORES)
    assert whole[1] > 0.3
    assert sampled == whole


@pytest.mark.parametrize("kind", ["finite-volume", "cut-cell"])
@pytest.mark.parametrize("boundary", ["through", "periodic"])
def test_a_compact_vector_gives_the_sums_of_a_dense_one(kind, boundary, rng, monkeypatch):
    grey = ndimage.gaussian_filter(rng.normal(size=(44, 40, 42)), 1.5, mode="wrap")
    scan, seen = hg.Image(grey).threshold(0.3 * grey.std()), []
    options = {"axes": "x", "boundary": boundary, "discretization": kind, "tol": 1e-4}
    compact = hg.homogenize(scan, PORES, **options)
    monkeypatch.setattr(
        CompactSystem, "_planes", lambda s, x: seen.append(x) or VolumeSystem._planes(s, x)
    )
    dense = hg.homogenize(scan, PORES, **options)
    assert seen
    for key in KEYS:
        assert (getattr(compact, key)["x"] or 0) == pytest.approx(getattr(dense, key)["x"] or 0)


@pytest.mark.parametrize(
    ("kind", "slope", "resistance", "noted"),
    [
        ("finite-volume", 1, 10.0, True),
        ("finite-volume", 0, 10.0, False),
        ("finite-volume", 1, 1e-3, False),
        ("cut-cell", 1, 10.0, False),
    ],
)
def test_a_resistive_staircase_is_noted(kind, slope, resistance, noted):
    i, j = np.indices((32, 32))
    options = {"interfaces": {(0, 1): resistance}, "boundary": "periodic", "discretization": kind}
    result = hg.homogenize(((i + slope * j) % 8 < 4) * 1, {0: 1, 1: 1}, **options)
    along = np.array([slope, -1]) / np.hypot(slope, 1)
    assert (along @ result.conductivity @ along < 0.9) == noted
    assert any("slanted interface" in text for text in result.notes) == noted
