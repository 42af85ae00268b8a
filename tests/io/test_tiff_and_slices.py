"""TIFF, pictures and slices as laboratories' programs write them."""

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

import homogen as hg


@pytest.mark.parametrize("seed", range(18))
def test_a_channel_round_trips_with_its_spacing(tmp_path, seed):
    rng = np.random.default_rng(seed)
    values = rng.integers(0, 9, rng.integers(2, 8, 4)).astype(rng.choice(["u1", "u2", "f4"]))
    dx, dy, dz = steps = rng.choice([0.25, 0.5, 2.0], 3).tolist()
    axes, axis = [("ZCYX", 1), ("TZYX", 0)][seed % 2]
    if seed % 3:
        tags = {"axes": axes, "spacing": dz, "unit": "um"}
        how = {"imagej": True, "resolution": (1 / dx, 1 / dy), "truncate": seed % 3 == 1}
    else:
        tags = {"axes": axes} | {f"PhysicalSize{a}": d for a, d in zip("XYZ", steps, strict=True)}
        how = {"ome": True, "photometric": "minisblack"}
    tifffile.imwrite(path := tmp_path / "a.tif", values, metadata=tags, byteorder=">", **how)
    with pytest.raises(hg.InputError, match="--channel"):
        hg.read(path)
    image = hg.read(path, channel=1, crop="1:,:,1:")
    assert np.array_equal(image.labels, values.take(1, axis).T[1:, :, 1:])
    assert image.spacing == pytest.approx(steps)
    turned = hg.read(path, channel=0, axis_order="xyz")
    assert np.array_equal(turned.labels, values.take(0, axis))


def test_ome_images_are_chosen_with_their_own_spacing(tmp_path):
    with tifffile.TiffWriter(path := tmp_path / "a.ome.tif") as tiff:
        for size, name in enumerate("ab", 1):
            tags = {"axes": "ZYX", "Name": name} | {f"PhysicalSize{a}": size for a in "XYZ"}
            tiff.write(np.full((7, 5, 6), size, "u1"), metadata=tags)
    with pytest.raises(hg.InputError, match="--dataset from: a, b"):
        hg.read(path)
    image = hg.read(path, dataset="b")
    assert (image.labels == 2).all()
    assert tuple(image.spacing) == (2, 2, 2)


@pytest.mark.parametrize("dtype", ["u1", "u2"])
def test_a_crop_keeps_the_labels_of_the_colours(tmp_path, dtype):
    colours = np.array([[0, 0, 0], [0, 9, 0], [9, 0, 0]], dtype)
    (path := tmp_path / "a.png").write_bytes(imagecodecs.png_encode(colours[[[0, 1, 2]] * 2]))
    assert hg.read(path, crop="1:,:").labels.tolist() == [[1, 1], [2, 2]]


@pytest.mark.parametrize(
    "names", ["z_0.25 z_0.5 z_0.75", "z_-1 z_0 z_1", "s-9 s-10 s-11", "a1.9 a1.10 a1.11"]
)
def test_slices_follow_their_numbers(tmp_path, names):
    for z, name in enumerate(names.split()):
        Image.new("L", (2, 2), z).save(tmp_path / f"{name}.png")
    Image.new("L", (4, 4)).save(tmp_path / "preview.jpg")
    assert hg.read(tmp_path).labels[0, 0].tolist() == [0, 1, 2]


def test_slices_of_two_channels_with_a_gap(tmp_path):
    for z, channel in [(z, channel) for z in (0, 1, 3) for channel in (0, 1)]:
        Image.new("L", (2, 2), z + 10 * channel).save(tmp_path / f"z{z}_ch{channel}.png")
    with pytest.raises(hg.InputError, match="--channel"):
        hg.read(tmp_path)
    with pytest.warns(hg.HomogenWarning, match="gaps"):
        assert hg.read(tmp_path, channel=1).labels[0, 0].tolist() == [10, 11, 13]


def test_jpeg_asks_for_a_threshold(tmp_path):
    for z in range(2):
        Image.new("L", (8, 8), 200 * z).save(tmp_path / f"s{z}.jpg")
    with pytest.warns(hg.HomogenWarning, match="--threshold"):
        hg.read(tmp_path)
    assert hg.read(tmp_path, threshold=100).labels[0, 0].tolist() == [0, 1]


@pytest.mark.parametrize("kind", ["imagej", "ome"])
def test_slices_that_tifffile_calls_channels(tmp_path, kind):
    values = np.arange(210, dtype="u1").reshape(7, 5, 6)
    tifffile.imwrite(path := tmp_path / "a.tif", values, **{kind: True})
    with pytest.warns(hg.HomogenWarning, match="7 channels are read as slices"):
        assert np.array_equal(hg.read(path).labels, values.T)
    assert np.array_equal(hg.read(path, channel=3).labels, values[3].T)
    tifffile.imwrite(path, values[:2], **{kind: True})
    with pytest.raises(hg.InputError, match="--channel 0 to 1"):
        hg.read(path)
    assert np.array_equal(hg.read(path, axis_order="zyx").labels, values[:2].T)


@pytest.mark.filterwarnings("ignore:the values are signed")
def test_imagejs_signed_values_answer_to_both_numbers(tmp_path):
    shown = np.broadcast_to(np.array([-5, -5, 7, 7])[:, None, None], (4, 3, 6))
    tags = {"axes": "ZYX", "cf": 0, "c0": -32768, "c1": 1}
    path = tmp_path / "signed.tif"
    tifffile.imwrite(path, (shown + 32768).astype(np.uint16), imagej=True, metadata=tags)
    image = hg.read(path)
    assert np.array_equal(image.labels, shown.T)
    assert np.array_equal(hg.read(path, crop="1:,:,1:3").labels, shown.T[1:, :, 1:3])
    for low, high in ((-5, 7), (32763, 32775)):
        k, film = {low: 1.0, high: 3.0}, {(low, high): 4 / 3}
        result = hg.homogenize(image, k, interfaces=film, axes="z")
        assert result.conductivity[2, 2] == pytest.approx(1, rel=1e-5)
    with pytest.raises(hg.InputError, match="twice"):
        hg.Composite(image, {-5: 1.0, 32763: 2.0, 7: 3.0})
    with pytest.warns(UserWarning, match="taken as 0"):
        assert np.array_equal(hg.read(path, threshold=32768).labels, shown.T > 0)


def test_a_given_spacing_settles_the_doubts_about_the_files_own(tmp_path):
    path, values = tmp_path / "a.tif", np.zeros((5, 6, 7), np.uint8)
    tifffile.imwrite(path, values, imagej=True, resolution=(4, 4), metadata={"axes": "ZYX"})
    with pytest.warns(hg.HomogenWarning, match="no distance between pages"):
        assert hg.read(path).spacing == (0.25,) * 3
    # Any warning is an error here.
    assert hg.read(path, spacing=2).spacing == (2,) * 3
