"""The language of limits: parsing it, and compiling it to code for the kernels."""
