"""A portfolio: solvers that take turns, and the scheduler that hands the turns out."""
