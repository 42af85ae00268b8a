"""Fully integrated linear, bilinear and trilinear elements on the voxels."""
