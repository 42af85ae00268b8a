"""Iterations to 1e-6 on 128³ blobs, by k of the blobs in a matrix of k = 1."""

import homogen as hg
from harness import show

CONTRASTS = (0, 1e-8, 1e-4, 1e-2, 1e2, 1e4, 1e8)


def run(options):
    rows = []
    for fraction in (0.2, 0.5):
        image = hg.Blobs(shape=(128,) * 3, fraction=fraction).resolve()
        cases = [{0: 1.0, 1: k} for k in CONTRASTS] + [{0: 0.0, 1: 1.0}]
        results = [hg.homogenize(image, k, axes="x", fields=False) for k in cases]
        rows.append([fraction, *(result.convergence["x"].iterations for result in results)])
    show(__doc__, ["fraction", *(f"{k:g}" for k in CONTRASTS), "blobs alone"], rows)
