"""L-BFGS with finite differences. Start at solver.pyx."""
