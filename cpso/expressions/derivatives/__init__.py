"""Automatic differentiation: passes that add the nodes of exact derivatives to a graph.

Griewank and Walther, "Evaluating Derivatives" (2008), describes both modes, and the compression of sparse
Jacobians. Arrays stay arrays, and the body of a loop is differentiated once.
"""

from cpso.expressions.derivatives.modes import assemble_jacobian, jacobian

__all__ = ["assemble_jacobian", "jacobian"]
