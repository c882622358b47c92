# Each operation on plain numbers, by libm, as Python computes it. Where Python would raise, the result is NaN.

from libc cimport math

from cpso._core.kernels cimport program as ops


cdef inline double remainder_of(double a, double b) noexcept nogil:
    """a % b, which has the sign of b."""
    cdef double rest = math.fmod(a, b)
    if rest == 0:
        return math.copysign(0, b)
    return rest + b if (rest < 0) != (b < 0) else rest


cdef inline double floor_quotient(double a, double b) noexcept nogil:
    """a // b. It is not floor(a / b), which may have been rounded up to a whole number."""
    cdef double rest = math.fmod(a, b)
    cdef double whole = (a - rest) / b - (rest != 0 and (rest < 0) != (b < 0))
    if b == 0:
        return a / b
    if whole == 0:
        return math.copysign(0, a / b)
    return math.floor(whole) + (whole - math.floor(whole) > 0.5)


cdef inline double compare(int opcode, double a, double b) noexcept nogil:
    if a != a or b != b:
        return math.NAN
    elif opcode == ops.LESS:
        return a < b
    elif opcode == ops.LESS_EQUAL:
        return a <= b
    elif opcode == ops.GREATER:
        return a > b
    elif opcode == ops.GREATER_EQUAL:
        return a >= b
    return (a == b) == (opcode == ops.EQUAL)


cdef inline double choose(double condition, double then, double otherwise) noexcept nogil:
    return otherwise if condition == 0 else then if condition == condition else condition


cdef inline double apply(int opcode, double a, double b) noexcept nogil:
    """The result of an operation whose last, or only, argument is b."""
    if opcode == ops.ADD:
        return a + b
    elif opcode == ops.SUBTRACT:
        return a - b
    elif opcode == ops.MULTIPLY:
        return a * b
    elif opcode == ops.DIVIDE:
        return a / b
    elif opcode == ops.MIN:
        return b if b < a else a
    elif opcode == ops.MAX:
        return b if b > a else a
    elif opcode == ops.AND:
        return choose(a, b, a)
    elif opcode == ops.OR:
        return choose(a, a, b)
    elif opcode == ops.REMAINDER:
        return remainder_of(a, b)
    elif opcode == ops.FLOOR_DIVIDE:
        return floor_quotient(a, b)
    elif opcode == ops.COPYSIGN:
        return math.copysign(a, b)
    elif opcode == ops.CHAIN:
        return a * b if a != 0 and b != 0 else 0
    elif opcode == ops.POWER:
        return math.pow(a, b)
    elif opcode == ops.ARCTAN2:
        return math.atan2(a, b)
    elif opcode == ops.HYPOT:
        return math.hypot(a, b)
    elif opcode == ops.NEGATE:
        return -b
    elif opcode == ops.SQUARE:
        return b * b
    elif opcode == ops.ABS:
        return math.fabs(b)
    elif opcode == ops.SQRT:
        return math.sqrt(b)
    elif opcode == ops.NOT:
        return choose(b, 0, 1)
    elif opcode == ops.SIGN:
        return choose(b, math.copysign(1, b), 0)
    elif opcode == ops.FLOOR:
        return math.floor(b)
    elif opcode == ops.CEIL:
        return math.ceil(b)
    elif opcode == ops.RINT:
        return math.rint(b)
    elif opcode == ops.TRUNC:
        return math.trunc(b)
    elif opcode == ops.EXP:
        return math.exp(b)
    elif opcode == ops.EXP2:
        return math.exp2(b)
    elif opcode == ops.EXPM1:
        return math.expm1(b)
    elif opcode == ops.LOG:
        return math.log(b)
    elif opcode == ops.LOG2:
        return math.log2(b)
    elif opcode == ops.LOG10:
        return math.log10(b)
    elif opcode == ops.LOG1P:
        return math.log1p(b)
    elif opcode == ops.SIN:
        return math.sin(b)
    elif opcode == ops.COS:
        return math.cos(b)
    elif opcode == ops.TAN:
        return math.tan(b)
    elif opcode == ops.ARCSIN:
        return math.asin(b)
    elif opcode == ops.ARCCOS:
        return math.acos(b)
    elif opcode == ops.ARCTAN:
        return math.atan(b)
    elif opcode == ops.SINH:
        return math.sinh(b)
    elif opcode == ops.COSH:
        return math.cosh(b)
    elif opcode == ops.TANH:
        return math.tanh(b)
    elif opcode == ops.ARCSINH:
        return math.asinh(b)
    elif opcode == ops.ARCCOSH:
        return math.acosh(b)
    elif opcode == ops.ARCTANH:
        return math.atanh(b)
    elif opcode == ops.CBRT:
        return math.cbrt(b)
    return compare(opcode, a, b)
