"""The spherical inclusion."""

import matplotlib.pyplot as plt
import numpy as np

import homogen as hg
from paper import problems
from paper.smooth import chebyshev

CONTRASTS = 10.0 ** np.arange(-4, 5)


def cases(size):
    """Each field of contrast 10, and where a line through the sphere's centre lies in y and z."""
    for name, sphere, offset in (
        ("centred", problems.CENTRED, 0.5),
        ("corner", problems.CORNER, 0),
    ):
        yield (
            f"Chebyshev, {name}",
            problems.inclusion(sphere, 10, chebyshev(size)).solutions["x"],
            offset,
        )
    dbfft = hg.discretization("dbfft", cells=size)
    yield "DBFFT", problems.inclusion(problems.CENTRED, 10, dbfft, "periodic").solutions["x"], 0.5


def fields(degrees, folder):
    figure, axes = plt.subplots(2, 3, figsize=(11, 6.2), layout="constrained")
    x = np.linspace(0, 1, 201)
    for plot, degree in zip(axes[0], degrees, strict=True):
        found = list(cases(degree))
        for style, (name, solution, offset) in zip(("-", "--", ":"), found, strict=False):
            along = solution.at(x, offset, offset)
            plot.plot(x, along - solution.at(0.5, offset, offset), style, label=name)
        plot.set(title=f"N = {degree}", xlabel="x", ylabel="u through the sphere")
        plot.legend(loc="lower right", fontsize="small")
    for plot, (name, solution, offset) in zip(axes[1], found, strict=False):
        xs, ys, zs = solution.coordinates
        flux = -solution.flux[:, :, np.abs(zs - offset).argmin(), 0]
        figure.colorbar(plot.pcolormesh(xs, ys, flux.T, vmin=0, vmax=3, shading="gouraud"))
        plot.set(title=f"−q_x: {name}", xlabel="x", ylabel="y", aspect=1)
    figure.savefig(folder / "inclusion.png", dpi=90)


def contrast_sweep(degree, folder):
    results = [problems.inclusion(problems.CENTRED, s, chebyshev(degree)) for s in CONTRASTS]
    values = np.array([result.conductivity[0, 0] for result in results])
    counts = [result.convergence["x"].applications for result in results]
    errors = np.abs(values / problems.maxwell(CONTRASTS) - 1)

    figure, axes = plt.subplots(1, 3, figsize=(11, 3.3), layout="constrained")
    axes[0].loglog(CONTRASTS, counts, "o-")
    axes[1].semilogx(CONTRASTS, values, "o", label=f"N = {degree}")
    between = np.geomspace(1e-4, 1e4, 100)
    axes[1].semilogx(between, problems.maxwell(between), "k", label="Maxwell")
    axes[1].legend()
    axes[2].loglog(CONTRASTS, np.where(CONTRASTS == 1, np.nan, errors), "o-")
    for plot, label in zip(
        axes, ("operator applications", "K", "distance from Maxwell"), strict=True
    ):
        plot.set(xlabel="contrast", ylabel=label)
    figure.savefig(folder / "contrast.png", dpi=90)

    lines = ["| contrast | K | from Maxwell | applications |", "|---|---|---|---|"]
    for row in zip(CONTRASTS, values, errors, counts, strict=True):
        lines.append("| {:g} | {:.6f} | {:.1e} | {} |".format(*row))
    return "\n".join(lines)
