"""Reproduce the four examples of the Chebyshev paper: figures as PNG, and tables as Markdown."""

import argparse
from pathlib import Path

from paper import inclusion, smooth

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--out", type=Path, default=Path("paper-results"))
parser.add_argument("--quick", action="store_true", help="stop at degree 16")
options = parser.parse_args()
options.out.mkdir(parents=True, exist_ok=True)
degrees = [4, 8, 16] if options.quick else list(smooth.TABLE_1)

smooth.one_dimension(options.out)
poisson = smooth.three_dimensions("poisson", degrees, options.out)
inclusion.fields([8, 12, 16] if options.quick else [16, 32, 64], options.out)
sweep = inclusion.contrast_sweep(16 if options.quick else 64, options.out)
table = smooth.table_1(smooth.three_dimensions("nonlinear", degrees, options.out))

errors = ", ".join(f"{row[1]:.1e} at {degree}" for degree, row in poisson.items())
print(f"3D Poisson, maximum error: {errors}\n\n{sweep}\n\nTable 1, ours (the paper's):\n\n{table}")
