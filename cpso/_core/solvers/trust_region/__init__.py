"""A trust-region method on quadratic models of the objective and the constraints."""
