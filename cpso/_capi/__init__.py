"""What stands behind include/cpso.h: the function table, and the flags that programs are built with."""
