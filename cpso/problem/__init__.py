"""What is to be solved, and with how many calls."""
