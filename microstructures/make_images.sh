#!/bin/sh
# Makes the sample images of this folder.
set -e
cd "$(dirname "$0")"
homogen generate sphere-pack --fraction 0.3 --radius 7 --periodic --seed 1 --out spheres.tif
homogen generate fibres --fraction 0.2 --radius 2.5 --option within=xy --seed 1 --out fibres.tif
homogen generate blobs --fraction 0.4 --size 2 --seed 1 --out pores.tif
