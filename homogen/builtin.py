"""The core's own kinds. They load through the same hooks as any plugin's."""

from homogen.hookspecs import hookimpl
from homogen.io.image_file import ImageFile
from homogen.io.read_hdf5 import Hdf5Reader
from homogen.io.read_matlab import MatlabReader
from homogen.io.read_metaimage import MetaImageReader
from homogen.io.read_nrrd import NrrdReader
from homogen.io.read_numpy import NumpyReader
from homogen.io.read_picture import PictureReader
from homogen.io.read_raw import RawReader
from homogen.io.read_tiff import TiffReader
from homogen.io.read_vti import VtiReader
from homogen.io.read_vtk import VtkReader
from homogen.io.write_grid import VtiWriter, VtrWriter
from homogen.io.write_mesh import VtkWriter, VtuWriter, XdmfWriter
from homogen.io.write_picture import PictureWriter
from homogen.io.write_pieces import PvtiWriter
from homogen.model.anisotropic import Anisotropic
from homogen.model.boundary import Dirichlet, Neumann, Periodic, Robin
from homogen.model.composite import Composite
from homogen.model.image import Image
from homogen.model.material import Isotropic
from homogen.model.nonlinear import TemperatureDependent
from homogen.model.per_voxel import Fibre, Graded
from homogen.shapes.bricks import Checkerboard, Layers, Tiles
from homogen.shapes.particles import CoatedSpheres, Cylinders, Ellipsoids, Spheres
from homogen.shapes.random import Blobs, Fibres, SpherePack, Voronoi
from homogen.shapes.subvolume import Subvolume
from homogen.solvers.cg import ConjugateGradients
from homogen.solvers.gmres import Gmres
from homogen.solvers.lgmres import Lgmres
from homogen.solvers.newton import Newton
from homogen.solvers.picard import Picard
from homogen.solvers.refinement import Refinement
from homogen.transforms.backends import Fftw, Scipy


@hookimpl
def homogen_materials() -> list[type]:
    return [Isotropic, Anisotropic, Fibre, Graded, TemperatureDependent, Composite]


@hookimpl
def homogen_boundary_conditions() -> list[type]:
    return [Dirichlet, Neumann, Robin, Periodic]


@hookimpl
def homogen_solvers() -> list[type]:
    return [ConjugateGradients, Gmres, Lgmres, Newton, Picard, Refinement]


@hookimpl
def homogen_microstructures() -> list[type]:
    return [
        ImageFile,
        Image,
        Spheres,
        CoatedSpheres,
        Ellipsoids,
        Cylinders,
        Layers,
        Checkerboard,
        Tiles,
        SpherePack,
        Fibres,
        Voronoi,
        Blobs,
        Subvolume,
    ]


@hookimpl
def homogen_readers() -> list[type]:
    return [
        TiffReader,
        PictureReader,
        RawReader,
        NumpyReader,
        MatlabReader,
        Hdf5Reader,
        NrrdReader,
        MetaImageReader,
        VtkReader,
        VtiReader,
    ]


@hookimpl
def homogen_writers() -> list[type]:
    return [VtuWriter, VtkWriter, XdmfWriter, VtiWriter, VtrWriter, PvtiWriter, PictureWriter]


@hookimpl
def homogen_transform_backends() -> list[type]:
    return [Fftw, Scipy]
