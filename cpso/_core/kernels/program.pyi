from enum import IntEnum

class Op(IntEnum):
    CONSTANT = 0
    VARIABLE = 1
    LOOKUP = 2
    ADD = 3
    SUBTRACT = 4
    MULTIPLY = 5
    DIVIDE = 6
    POWER = 7
    MIN = 8
    MAX = 9
    NEGATE = 10
    SQUARE = 11
    ABS = 12
    SQRT = 13
    EXP = 14
    LOG = 15
    SIN = 16
    COS = 17
    TAN = 18
    FLOOR = 19
    CEIL = 20
