"""What is asked: box, materials, boundary conditions, microstructures, problem."""
