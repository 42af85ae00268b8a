"""Values that others computed or published for public images."""

import pytest

IRON = "--shape 100,100,100 --k 87=129 --k 182=80.4 --bc periodic"
CASES = [
    ("electrode.tiff", "--k 0=1 --k other=0", "z", 0.216594),
    ("electrode.tiff", "--k 0=0.6 --k 85=4 --k 170=1", "z", 1.494606),
    ("berea_100_to_300.npz", "--k 1=1 --k 0=0", "x", 0.0374391),
    ("100_fiberform.tif", "--threshold 90 --k 1=12 --k 0=0.0257", "z", 0.239423),
    ("ggg40_100.raw", f"{IRON} --method finite-element", "x", 85.24925),
    ("ggg40_100.raw", IRON, "x", 85.21195),
    (
        "100x100.raw",
        "--shape 100,100 --k 0=1 --k 255=10 --bc periodic --method finite-element",
        "x",
        1.175482,
    ),
    ("sphere32.h5", "--k 0=1 --k 1=10 --bc periodic --method finite-element", "x", 1.801455),
    ("sphere32.h5", "--k 0=1 --k 1=10 --bc periodic", "x", 1.762647),
    ("artifib.vtk", "--threshold 129 --k 1=10 --k 0=0.0257", "x", 0.089272),
    ("artifib.vtk", "--threshold 129 --k 1=10 --k 0=0.0257", "y", 0.152436),
]


@pytest.mark.parametrize(("name", "flags", "axis", "expected"), CASES)
def test_conductivity(cli, data, name, flags, axis, expected):
    record, index = cli("solve", data / name, flags, "--json --axis", axis).json, "xyz".index(axis)
    assert record["conductivity"][index][index] == pytest.approx(expected, rel=6e-6)
