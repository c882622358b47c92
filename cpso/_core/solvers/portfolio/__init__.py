"""The search behind the default method, and its phases."""
