"""The core's own kinds. They load through the same hooks as any plugin's."""

from homogen.core.hooks import hookimpl


@hookimpl
def homogen_materials() -> list[type]:
    from homogen.conduction.materials.anisotropic import Anisotropic
    from homogen.conduction.materials.composite import Composite
    from homogen.conduction.materials.material import Isotropic
    from homogen.conduction.materials.nonlinear import TemperatureDependent
    from homogen.conduction.materials.per_voxel import Fibre, Graded

    return [Isotropic, Anisotropic, Fibre, Graded, TemperatureDependent, Composite]


@hookimpl
def homogen_boundary_conditions() -> list[type]:
    from homogen.conduction.boundary import Dirichlet, Neumann, Periodic, Robin
    from homogen.conduction.patch import Patch

    return [Dirichlet, Neumann, Robin, Periodic, Patch]


@hookimpl
def homogen_solvers() -> list[type]:
    from homogen.linalg.solvers.cg import ConjugateGradients
    from homogen.linalg.solvers.gmres import Gmres
    from homogen.linalg.solvers.lgmres import Lgmres
    from homogen.linalg.solvers.minres import Minres
    from homogen.linalg.solvers.newton import Newton
    from homogen.linalg.solvers.picard import Picard
    from homogen.linalg.solvers.refinement import Refinement

    return [ConjugateGradients, Gmres, Lgmres, Minres, Newton, Picard, Refinement]


@hookimpl
def homogen_microstructures() -> list[type]:
    from homogen.geometry.image import Image
    from homogen.geometry.shapes.bricks import Checkerboard, Layers, Tiles
    from homogen.geometry.shapes.particles import CoatedSpheres, Cylinders, Ellipsoids, Spheres
    from homogen.geometry.shapes.polyhedron import Polyhedron
    from homogen.geometry.shapes.random import Blobs, Fibres, SpherePack, Voronoi
    from homogen.geometry.shapes.subvolume import Subvolume
    from homogen.io.image_file import ImageFile
    from homogen.io.stl_file import Stl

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
        Stl,
        Polyhedron,
    ]


@hookimpl
def homogen_readers() -> list[type]:
    from homogen.io.read_amira import AmiraReader
    from homogen.io.read_dicom import DicomReader
    from homogen.io.read_hdf5 import Hdf5Reader
    from homogen.io.read_matlab import MatlabReader
    from homogen.io.read_metaimage import MetaImageReader
    from homogen.io.read_mrc import MrcReader
    from homogen.io.read_nifti import NiftiReader
    from homogen.io.read_nrrd import NrrdReader
    from homogen.io.read_numpy import NumpyReader
    from homogen.io.read_picture import PictureReader
    from homogen.io.read_raw import RawReader
    from homogen.io.read_table import TableReader
    from homogen.io.read_tiff import TiffReader
    from homogen.io.read_vgi import VgiReader
    from homogen.io.read_vti import VtiReader
    from homogen.io.read_vtk import VtkReader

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
        NiftiReader,
        DicomReader,
        MrcReader,
        AmiraReader,
        VgiReader,
        TableReader,
    ]


@hookimpl
def homogen_writers() -> list[type]:
    from homogen.io.write_array import NpyWriter, TiffWriter
    from homogen.io.write_grid import VtiWriter, VtrWriter
    from homogen.io.write_mesh import VtkWriter, VtuWriter, XdmfWriter
    from homogen.io.write_picture import PictureWriter
    from homogen.io.write_pieces import PvtiWriter

    return [
        VtuWriter,
        VtkWriter,
        XdmfWriter,
        VtiWriter,
        VtrWriter,
        PvtiWriter,
        PictureWriter,
        TiffWriter,
        NpyWriter,
    ]


@hookimpl
def homogen_transform_backends() -> list[type]:
    from homogen.linalg.transforms.backends import Fftw, Scipy

    return [Fftw, Scipy]


@hookimpl
def homogen_physics() -> list[type]:
    from homogen.conduction.effective.physics import Conduction
    from homogen.electrodes.physics import Electrode

    return [Conduction, Electrode]


@hookimpl
def homogen_discretizations() -> list[type]:
    from homogen.electrodes.options import PoreVolumes

    return [PoreVolumes]


@hookimpl
def homogen_commands() -> list[type]:
    from homogen.conduction.command import Solve, Tortuosity
    from homogen.electrodes.command import ElectrodeCommand

    return [Solve, Tortuosity, ElectrodeCommand]


@hookimpl
def homogen_sections() -> list[type]:
    from homogen.conduction.sections import ConductivitySection, TortuositySection
    from homogen.electrodes.section import ElectrodeSection

    return [TortuositySection, ElectrodeSection, ConductivitySection]
