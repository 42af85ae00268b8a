"""Stokes flow on a staggered grid that stores only the pores that carry it.

Each pore voxel has one slot, with its pressure and the velocity through its lower face on each
axis. A vector is indexed [field, slot]: the three stored axes, and then the pressure. All four
fields find their neighbours by one table. Lengths are relative to the least spacing.
"""
