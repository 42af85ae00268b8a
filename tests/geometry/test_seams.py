"""Faces that do not match, alone and on ranks. A test starts this file under mpiexec."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

import homogen as hg
from homogen.geometry.seams import unmatched_axes
from homogen.geometry.slab import SharedImage
from homogen.plugin import Communicator

MPIEXEC = Path(sys.executable).with_name("mpiexec")


def cases():
    """Crops of a tile, and the axes that were cut."""
    noise = np.random.default_rng(1).normal(size=(32, 32, 32))
    tile = ndimage.gaussian_filter(noise, 2, mode="wrap") > 0
    crops = {"": tile, "x": tile[:20], "yz": tile[:, :20, :20], "xyz": tile[:20, :20, :20]}
    for axes, labels in crops.items():
        for order in "CF":
            yield axes, hg.Image(np.array(labels, np.uint8, order=order))


def test_a_crop_does_not_tile():
    for axes, image in cases():
        assert unmatched_axes(image) == axes


def test_a_layer_may_end_at_a_face():
    assert not unmatched_axes(hg.Image(np.indices((16, 16))[0] < 5))


def test_only_the_labels_named_count():
    grains = np.indices((16, 32))[0] * 2 > np.indices((16, 32))[1]
    image = hg.Image(grains + 1)
    assert "x" in unmatched_axes(image)
    assert not unmatched_axes(image, [1, 2])


@pytest.mark.skipif(not MPIEXEC.exists(), reason="the mpich wheel is not installed")
def test_ranks_agree_with_serial():
    command = [MPIEXEC, "-n", "2", sys.executable, "-m", "mpi4py", __file__]
    done = subprocess.run(command, capture_output=True, text=True, timeout=400)
    assert done.returncode == 0, done.stderr[-2000:]


if __name__ == "__main__":
    from mpi4py import MPI

    for axes, image in cases():
        assert unmatched_axes(SharedImage.share(image, Communicator.of(MPI.COMM_WORLD))) == axes
