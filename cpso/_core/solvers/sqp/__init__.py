"""Sequential quadratic programming: the local search for problems with constraints."""
