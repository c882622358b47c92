"""The version, in one place that the build can read without importing the package."""

__version__ = "0.3.0.dev0"
