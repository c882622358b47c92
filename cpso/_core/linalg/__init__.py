"""Dense linear algebra, a quadratic program and sorting, in plain loops that round alike everywhere."""
