"""Bayesian optimization: Gaussian processes that choose the next points of an expensive run."""
