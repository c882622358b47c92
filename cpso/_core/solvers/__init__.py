"""The solvers, each behind the contract `Solver` of engine/contracts.pxd."""
