"""Local searches that run in step on given derivatives, each with one point of a batch."""
