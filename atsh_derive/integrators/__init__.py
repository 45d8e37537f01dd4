"""The generated integrator of each catalogue method. Each module needs NumPy only."""
