from homogen_example import Contact, Exponential, Rod, SteepestDescent

from homogen import testing


def test_conformance():
    testing.check_material(Exponential(rate=-2.0))
    testing.check_boundary_condition(Contact(resistance=0.5, plate=3.0))
    testing.check_solver(SteepestDescent())
    testing.check_discretization(Rod(), ndim=1)
