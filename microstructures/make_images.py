"""Make the sample images of this folder."""

from pathlib import Path

import numpy as np
import tifffile

rng = np.random.default_rng(1)
points = np.indices((64, 64, 64)).T + 0.5
labels = np.zeros((64, 64, 64), np.uint8)
for centre in rng.uniform(0, 64, (60, 3)):
    labels[np.linalg.norm(points - centre, axis=-1) < 7] = 1
tifffile.imwrite(Path(__file__).with_name("spheres.tif"), labels, compression="zlib")
