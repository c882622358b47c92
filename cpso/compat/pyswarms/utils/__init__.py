"""Test functions, pictures and searches for weights, as in pyswarms."""
