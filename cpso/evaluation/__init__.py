"""From points to answers: calling a function, a formula or a program, and reading what it returns."""
