"""Compile the commands of a formula that has run for a while to machine code, through llvmlite.

`runs.py` finds the runs of commands to fuse, `lowering.py` writes LLVM's code for them, `llvm.py` compiles
that, and `policy.py` decides when. The interpreter still runs all else, and calls the machine code as
kernels/fused.pxd describes.
"""
