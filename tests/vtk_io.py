"""Files written and read by VTK itself."""

import numpy as np
import vtk
from vtk.util import numpy_support

READERS = {
    ".vtu": "vtkXMLUnstructuredGridReader",
    ".vti": "vtkXMLImageDataReader",
    ".vtr": "vtkXMLRectilinearGridReader",
    ".pvti": "vtkXMLPImageDataReader",
    ".vtk": "vtkUnstructuredGridReader",
    ".xdmf": "vtkXdmfReader",
}


def load(path):
    """The position of each value, and the arrays by name."""
    reader = getattr(vtk, READERS[path.suffix])()
    reader.SetFileName(str(path))
    reader.Update()
    grid = reader.GetOutputDataObject(0)
    data = grid.GetPointData()
    if grid.GetCellData().GetNumberOfArrays():
        centres = vtk.vtkCellCenters()
        centres.SetInputData(grid)
        centres.Update()
        data, grid = grid.GetCellData(), centres.GetOutput()
    positions = np.array([grid.GetPoint(i) for i in range(grid.GetNumberOfPoints())])
    names = map(data.GetArrayName, range(data.GetNumberOfArrays()))
    return positions, {
        name: numpy_support.vtk_to_numpy(data.GetArray(name)).copy() for name in names
    }


def save(path, labels, spacing, on_cells, *settings):
    """An image, with an array of vectors beside it. `settings` are the writer's methods."""
    image = vtk.vtkImageData()
    image.SetDimensions(*np.add(labels.shape, on_cells))
    image.SetSpacing(*spacing)
    data = image.GetCellData() if on_cells else image.GetPointData()
    scalars = numpy_support.numpy_to_vtk(labels.ravel(order="F"), deep=True)
    vectors = numpy_support.numpy_to_vtk(
        np.indices(labels.shape, float).T.reshape(-1, 3), deep=True
    )
    scalars.SetName("my phase")
    vectors.SetName("position")
    vectors.GetRange(-1)
    data.AddArray(vectors)
    data.SetScalars(scalars)
    writer = (
        vtk.vtkXMLImageDataWriter() if path.suffix == ".vti" else vtk.vtkStructuredPointsWriter()
    )
    for setting in settings:
        name, *arguments = setting.split()
        getattr(writer, name)(*map(int, arguments))
    writer.SetInputData(image)
    writer.SetFileName(str(path))
    writer.Write()
