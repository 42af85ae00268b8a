"""Porous electrodes: the electrode tortuosity and the impedance spectrum."""
