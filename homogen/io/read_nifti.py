"""NIfTI-1 and NIfTI-2."""

from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np

from homogen.core.errors import note
from homogen.io.read_raw import gunzipped_size
from homogen.io.reader import ReadOptions, Stored, VolumeReader
from homogen.io.stated_geometry import corner, decimal, note_spacing
from homogen.io.volume import from_named_axes, library

_UNITS = {1: "m", 2: "mm", 3: "um"}


def _geometry(header: Any, ndim: int) -> tuple[list[float], list[float] | None]:
    steps = header.get_zooms()[:ndim]
    spacing = [decimal(step) if step.itemsize == 4 else float(step) for step in steps]
    if not (header["sform_code"] or header["qform_code"]):
        return spacing, None
    affine = header.get_best_affine()
    lengths = np.linalg.norm(affine[:3, :ndim], axis=0)
    if not (lengths > 0).all():
        return spacing, None
    if not np.allclose(lengths, spacing, rtol=1e-4, atol=0):
        stated, spacing = spacing, [decimal(length) for length in lengths]
        note_spacing(
            f"the file gives the voxel sizes {stated} (pixdim) and {spacing} (sform); the second "
            "is taken, and --spacing sets another",
            warn=True,
        )
    if affine[0, 0] < 0 and affine[1, 1] < 0:
        # NIfTI counts x and y the other way than DICOM and ITK do, whose images are not turned.
        affine = np.diag([-1, -1, 1, 1]) @ affine
    return spacing, corner((affine[:3, :ndim] / lengths).T, affine[:3, 3], spacing)


class NiftiReader(VolumeReader):
    """NIfTI, plain or gzipped. Needs the extra `nifti`."""

    kind: Literal["nifti"] = "nifti"
    suffixes: ClassVar[tuple[str, ...]] = (".nii", ".nii.gz")

    def read(self, path: Path, options: ReadOptions) -> Stored:
        image = library("nibabel", "nifti").load(path)
        if path.suffix.lower() == ".gz":
            # nibabel stops before the checksum, so it would take damaged data as they come.
            gunzipped_size(path)
        proxy, ndim = image.dataobj, min(len(image.shape), 3)
        if scaled := (proxy.slope, proxy.inter) != (1, 0):
            note(f"the values are scaled as the file says: × {proxy.slope:g} + {proxy.inter:g}")
        names = [*"xyz"[:ndim], *"c" * (len(image.shape) - ndim)]
        spacing, origin = _geometry(image.header, ndim)
        unit = _UNITS.get(int(image.header["xyzt_units"]) % 8)
        dtype = float if scaled else None
        return from_named_axes(proxy, names, options, spacing, origin, dtype, unit=unit)
