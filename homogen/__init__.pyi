from .effective.homogenize import homogenize as homogenize
from .effective.result import Result as Result
from .errors import ConvergenceError as ConvergenceError
from .errors import HomogenError as HomogenError
from .errors import HomogenWarning as HomogenWarning
from .errors import InputError as InputError
from .errors import UnsupportedError as UnsupportedError
from .io.image_file import read as read
from .method.solution import Solution as Solution
from .method.solve import discretization as discretization
from .method.solve import solve as solve
from .method.solve import solver as solver
from .model.boundary import Dirichlet as Dirichlet
from .model.boundary import Neumann as Neumann
from .model.boundary import Periodic as Periodic
from .model.boundary import Robin as Robin
from .model.box import Box as Box
from .model.composite import Composite as Composite
from .model.image import Image as Image
from .model.material import Isotropic as Isotropic
from .model.problem import Problem as Problem
from .solvers.convergence import Convergence as Convergence

__version__: str
