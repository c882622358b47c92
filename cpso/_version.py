"""The version, in one place that the build can read without importing the package."""

__version__ = "0.2.0"
