"""Values that others computed or published for public images."""

import pytest

CASES = [
    ("electrode.tiff", "--k 0=1 --k other=0", "z", 0.216594),
    ("electrode.tiff", "--k 0=0.6 --k 85=4 --k 170=1", "z", 1.494606),
    ("berea_100_to_300.npz", "--k 1=1 --k 0=0", "x", 0.0374391),
    ("100_fiberform.tif", "--threshold 90 --k 1=12 --k 0=0.0257", "z", 0.239423),
]


@pytest.mark.parametrize(("name", "flags", "axis", "expected"), CASES)
def test_conductivity(cli, data, name, flags, axis, expected):
    record, index = cli("solve", data / name, flags, "--json --axis", axis).json, "xyz".index(axis)
    assert record["conductivity"][index][index] == pytest.approx(expected, rel=6e-6)
