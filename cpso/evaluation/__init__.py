"""From points to answers: calling a function, a formula, a simulation or a program, and reading the result."""
