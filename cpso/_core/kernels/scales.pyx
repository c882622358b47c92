"""The spacings of search coordinates, for Python. scales.pxd declares them."""
