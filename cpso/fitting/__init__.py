"""Fitting a model to data: the search for the least sum of squares, and the uncertainties of its result."""
