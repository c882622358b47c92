"""Only the engine uses this module, from Cython."""
