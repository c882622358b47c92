"""Levenberg-Marquardt, for runs whose function returns residuals."""
