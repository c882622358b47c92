# How a variable's search coordinate u stands for its value x.
#
# Limits are computed from values and hold for values. Only then are they turned into coordinates, and a coordinate
# that lies on a limit stands for that limit itself. So the rounding of exp and log never takes a point outside.

from libc.stdint cimport int32_t


cpdef enum Spacing:
    SAME         # u = x
    COUNTED      # u = (x - lower limit) / step
    LOGARITHMIC  # u = log(x)
    UNBOUNDED    # u = asinh(x / unit): even within the unit, and by ratios beyond it


cdef struct Scale:
    double step     # values lie this far apart, counted from the lower limit; 0 if the coordinate needs no snapping
    double unit
    double near[2]  # the coordinates that draws keep to: infinite, unless the range was opened
    int32_t spacing
    int32_t opened  # a limit is infinite, and a very distant one stands in for it
    int32_t first   # of `count` anchors in the program. There are at least two: the ends of the range
    int32_t count


cdef struct Anchor:  # a value that must come back with all its bits. A variable's anchors rise in both fields
    double value
    double coordinate
