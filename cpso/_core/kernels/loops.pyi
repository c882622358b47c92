from enum import IntEnum

BLOCK: int

class Place(IntEnum):
    NOWHERE = 0
    REGISTER = 1
    VARIABLES = 2
    MEMORY = 3
    GATHERED = 4
    NUMBER = 5
    DATA = 6

class Kind(IntEnum):
    MAP = 0
    COPY = 1
    FOLD = 2
    SCAN = 3
    PRODUCT = 4
    SEARCH = 5
    TAKE = 6
    PICK = 7
    SPARSE = 8

class Then(IntEnum):
    NOTHING = 0
    PLUS = 1
    MINUS = 2
    TAKEN_FROM = 3
    TIMES = 4
    SQUARED = 5
    SQUARED_PLUS = 6
    PLUS_SQUARE = 7
    FROM_SQUARE = 8
