"""The one loop, its table of trials, its monitors, and the contracts of the parts that it drives."""
