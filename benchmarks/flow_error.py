"""The grid's error in the permeability, against the geometry that the voxels sample."""

import flow_cases
from harness import show

WIDTHS = (1, 2, 3, 4, 6, 8, 16, 32)
RADII = (2, 3, 4, 6, 8, 12, 16, 24)


def cases():
    """A name, a size, the pores and the true K of each."""
    for shape in (flow_cases.slit, flow_cases.duct):
        for width in WIDTHS:
            yield shape.__name__, f"width {width}", *shape(width)
    for name, ndim, fractions in [("cylinders", 2, (0.1, 0.5)), ("spheres", 3, (0.125, 0.5236))]:
        for fraction in fractions:
            radius = flow_cases.radius(fraction, ndim)
            for n in (round(voxels / radius) for voxels in RADII):
                size = f"radius {n * radius:.1f}"
                yield f"{name}, solid {fraction}", size, *flow_cases.array(n, fraction, ndim)
    for name in flow_cases.SMOOTH:
        for n in (32, 48, 64):
            yield f"smooth, {name}", f"{n}³", *flow_cases.smooth(name, n)


def run(options):
    rows = []
    for name, size, pore, exact in cases():
        result = flow_cases.solve(pore, axes="x", tol=1e-5)
        error = result.permeability[0, 0] / exact - 1
        rows.append([name, size, f"{100 * error:+.1f}", result.throat_share["x"]])
    show(__doc__, ["geometry", "voxels", "error, %", "throat_share"], rows)
