from enum import IntEnum

class Spacing(IntEnum):
    SAME = 0
    COUNTED = 1
    LOGARITHMIC = 2
    UNBOUNDED = 3
