"""The compiled side of a search on noisy values. cpso/noise/ decides what is evaluated."""
