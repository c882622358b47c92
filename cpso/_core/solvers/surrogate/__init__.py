"""CMA-ES whose samples are screened by a regression on the evaluations so far."""
