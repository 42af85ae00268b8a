"""Trilinear elements, one per voxel, with no matrix.

A vector holds the displacement less that of the mean strain, indexed [component, point] of a
layout of the nodes. Components follow the layout's stored axes; in 2D the middle one stays zero.
An element lies at the point of its lowest node. Lengths are relative to the least spacing, and
moduli to the greatest.
"""
