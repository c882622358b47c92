"""Running a method on a problem: in one call, or step by step."""
