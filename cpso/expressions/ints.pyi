"""A list of whole numbers, for compiled code only."""
