"""Aggregation multigrid whose aggregates move as rigid bodies.

The aggregates are those of a conduction network with the solid's moduli, from its second level on:
strongly connected parts of blocks of up to 4 × 4 × 4 nodes. Each has three translations and three
rotations about its centre, so struts bend and grains turn on every level. A coarse matrix is in
blocks of 6 × 6, stored by columns.
"""
