"""The three examples with exact solutions."""

import time

import matplotlib.pyplot as plt
import numpy as np

import homogen as hg
from paper import problems

# Degree: Newton steps, LGMRES cycles of about 31 applications, error, e_ref, seconds.
TABLE_1 = {
    4: (4, 8, 7.352339e-2, None, 0.035),
    8: (3, 10, 4.903119e-4, 1.074604e-1, 0.114),
    16: (2, 13, 6.270730e-9, 4.803893e-4, 0.873),
    32: (1, 5, 1.272603e-9, 7.084755e-9, 2.008),
    64: (1, 20, 8.182031e-10, 8.012567e-10, 47.908),
    128: (1, 50, 7.737196e-10, 8.682506e-11, 557.870),
    256: (1, 50, 7.734714e-10, 5.702445e-13, 5245.951),
}


def chebyshev(degree):
    return hg.discretization("chebyshev", degree=degree)


def sine_series(cells):
    return hg.discretization("sine-cosine", cells=cells)


def one_dimension(folder):
    problem, exact = problems.line()
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
    x, sizes = np.linspace(-1, 1, 200), [4, 6, 8, 12, 16, 24, 32, 64, 128]
    left.plot(x, exact(x), "k", label="exact")
    for name, method in {"Chebyshev": chebyshev, "DST-I": sine_series}.items():
        coarse = hg.solve(problem, method(6))
        (curve,) = left.plot(x, coarse.at(x), "--", label=f"{name}, N = 6")
        left.plot(*coarse.coordinates, coarse.temperature, "o", color=curve.get_color())
        errors = [problems.worst(hg.solve(problem, method(n)), exact) for n in sizes]
        right.loglog(sizes, errors, "o-", label=name)
    left.set(xticks=[-1, -0.5, 0, 0.5, 1], xlabel="x", ylabel="u")
    right.set(xlabel="N", ylabel="maximum error")
    left.legend()
    right.legend()
    figure.savefig(folder / "line.png", dpi=100)


def three_dimensions(name, degrees, folder):
    """Draws the figure. Returns each degree's last level, error, and time with all levels below."""
    problem, exact = getattr(problems, name)()
    refinement = hg.solver("refinement", every_level=True)
    x, y = np.ix_(*[np.linspace(0, 1, 101)] * 2)
    rows, planes = {}, {}
    hg.solve(problem, chebyshev(4))
    for degree in degrees:
        started = time.perf_counter()
        solution = hg.solve(problem, chebyshev(degree), solver=refinement)
        seconds = time.perf_counter() - started
        rows[degree] = (solution.convergence.levels[-1], problems.worst(solution, exact), seconds)
        planes[degree] = solution.at(x, y, 0.5)
        del solution

    figure, axes = plt.subplots(2, 3, figsize=(11, 6.2), layout="constrained")
    first, last = degrees[0], degrees[-1]
    pictures = {
        f"z = 0.5, N = {first}": planes[first],
        f"z = 0.5, N = {last}": planes[last],
        f"error, N = {last}": np.abs(planes[last] - exact(x, y, 0.5)),
    }
    for plot, (title, values) in zip(axes[0], pictures.items(), strict=True):
        figure.colorbar(plot.imshow(values.T, origin="lower", extent=(0, 1, 0, 1)))
        plot.set(title=title, xlabel="x", ylabel="y")
    curves = {
        "maximum error": ([row[1] for row in rows.values()], 2),
        "e_ref (0 is left out)": ([row[0].change or np.nan for row in rows.values()], 3),
        "seconds": ([row[2] for row in rows.values()], 4),
    }
    for plot, (label, (values, column)) in zip(axes[1], curves.items(), strict=True):
        plot.loglog(degrees, values, "o-", label="homogen")
        if name == "nonlinear":
            theirs = [TABLE_1[degree][column] or np.nan for degree in degrees]
            plot.loglog(degrees, theirs, "s--", label="paper")
            plot.legend()
        plot.set(xlabel="N", ylabel=label)
        plot.set_xticks(degrees, map(str, degrees))
        plot.set_xticks([], minor=True)
    figure.savefig(folder / f"{name}.png", dpi=90)
    return rows


def table_1(rows):
    def number(value, form):
        return "–" if value is None else format(value, form)

    lines = [
        "| N | Newton steps | applications | maximum error | e_ref | seconds |",
        "|---|---|---|---|---|---|",
    ]
    for degree, (level, error, seconds) in rows.items():
        steps, cycles, *theirs = TABLE_1[degree]
        ours = (level.iterations, level.applications, error, level.change, seconds)
        forms = ("d", "d", ".4e", ".1e", ".4g")
        pairs = zip(ours, (steps, 31 * cycles, *theirs), forms, strict=True)
        cells = [f"{number(a, form)} ({number(b, form)})" for a, b, form in pairs]
        lines.append(f"| {degree} | {' | '.join(cells)} |")
    return "\n".join(lines)
