"""Statistics and complex numbers in texts, written out in the operations that the kernels have."""

from __future__ import annotations

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from cpso.expressions.building import Builder
from cpso.expressions.sorting import merge_exchange
from cpso.expressions.syntax import ExpressionError

Value: TypeAlias = Any  # an id, an array of them, a float, or a Complex of those

_HIGHEST_PRODUCT = 4  # a higher power of a complex number is taken in polar form
COMPLEX_ADVICE = "take its abs, real, imag or angle"


class Complex(NamedTuple):
    """A complex number, or an array of them, in two parts."""

    real: Value
    imag: Value


class Derived:
    """Has a method for each function, under its name. No argument is changed."""

    def __init__(self, builder: Builder) -> None:
        """Add to the builder's graph."""
        self._apply, self._fold, self._known = builder.apply, builder.fold, builder.known

    def call(self, name: str, *values: Value) -> Value:
        """Return a function or an operation of values, which may be complex."""
        if hasattr(self, name):
            return getattr(self, name)(*values)
        if not any(isinstance(value, Complex) for value in values):
            return self._apply(name, *values) if name.isupper() else self._fold(name, *values)
        if name in ("sum", "mean"):
            return Complex(*(self._fold(name, part) for part in values[0]))
        if not hasattr(self, rule := f"_complex_{name.lower()}"):
            raise ExpressionError(f"uses a complex number where only a real one will do: {COMPLEX_ADVICE}")
        return getattr(self, rule)(*values)

    def len(self, a: Value) -> Value:
        """Return the length of the first axis."""
        return self._apply("ADD", float(len(_array("len", a))), 0.0)

    def diff(self, a: Value) -> Value:
        """Return the differences of neighbours along the last axis."""
        _array("diff", a)
        return self.call("SUBTRACT", _taken(a, np.s_[..., 1:]), _taken(a, np.s_[..., :-1]))

    def var(self, a: Value) -> Value:
        """Return the variance, with n as its divisor.

        The second term takes out the mean's rounding error (Chan, Golub and LeVeque's corrected algorithm).
        """
        _array("std() or var", a)
        deviations = self.call("SUBTRACT", a, self.call("mean", a))
        mean_square = self._fold("mean", self._power(deviations))
        return self._apply(
            "ABS", self._apply("SUBTRACT", mean_square, self._power(self.call("mean", deviations)))
        )

    def std(self, a: Value) -> Value:
        """Return the standard deviation, with n as its divisor."""
        return self._apply("SQRT", self.var(a))

    def norm(self, a: Value) -> Value:
        """Return the root of the sum of squares."""
        _array("norm", a)
        return self._apply("SQRT", self._fold("sum", self._power(a)))

    def rms(self, a: Value) -> Value:
        """Return the root of the mean square."""
        _array("rms", a)
        return self._apply("SQRT", self._fold("mean", self._power(a)))

    def ptp(self, a: Value) -> Value:
        """Return the greatest entry less the least."""
        _array("ptp", a)
        return self._apply("SUBTRACT", self.call("max", a), self.call("min", a))

    def median(self, a: Value) -> Value:
        """Return the middle entry, or the mean of the two."""
        return self._quantile("median", a, 0.5)

    def quantile(self, a: Value, share: Value) -> Value:
        """Interpolate linearly between the sorted entries, as NumPy does."""
        return self._quantile("quantile", a, _level("quantile", self._known(share), 1))

    def percentile(self, a: Value, percent: Value) -> Value:
        """Return the quantile at a level from 0 to 100."""
        return self._quantile("percentile", a, _level("percentile", self._known(percent), 100))

    def _quantile(self, name: str, a: Value, share: float) -> Value:
        entries = _array(name, a).flatten()
        if isinstance(a, Complex):
            raise ExpressionError(f"uses a complex number where only a real one will do: {COMPLEX_ADVICE}")
        for low, high in merge_exchange(entries.size):
            pairs = entries[low], entries[high]
            entries[low], entries[high] = self._apply("MIN", *pairs), self._apply("MAX", *pairs)
        beyond, below = math.modf(share * (entries.size - 1))
        if not beyond:
            return int(entries[int(below)])
        lower = self._apply("MULTIPLY", entries[int(below)], 1 - beyond)
        return self._apply("ADD", lower, self._apply("MULTIPLY", entries[int(below) + 1], beyond))

    def real(self, z: Value) -> Value:
        """Return the real part."""
        return z.real if isinstance(z, Complex) else z

    def imag(self, z: Value) -> Value:
        """Return the imaginary part."""
        return z.imag if isinstance(z, Complex) else self._apply("MULTIPLY", self._apply("ABS", z), 0.0)

    def angle(self, z: Value) -> Value:
        """Return the argument, in radians."""
        return self._apply("ARCTAN2", self.imag(z), self.real(z))

    phase = angle

    def conj(self, z: Value) -> Value:
        """Return the conjugate."""
        return Complex(z.real, self._apply("NEGATE", z.imag)) if isinstance(z, Complex) else z

    def _power(self, z: Value) -> Value:
        """Return the squared magnitude."""
        if not isinstance(z, Complex):
            return self._apply("SQUARE", z)
        return self._apply("ADD", self._apply("SQUARE", z.real), self._apply("SQUARE", z.imag))

    def _by_parts(self, name: str, *values: Value) -> Complex:
        return Complex(*(self._apply(name, *map(part, values)) for part in (self.real, self.imag)))

    def _polar(self, radius: Value, angle: Value) -> Complex:
        return Complex(*(self._apply("MULTIPLY", radius, self._apply(f, angle)) for f in ("COS", "SIN")))

    def _complex_abs(self, z: Complex) -> Value:
        return self._apply("HYPOT", *z)

    def _complex_negate(self, z: Complex) -> Complex:
        return self._by_parts("NEGATE", z)

    def _complex_add(self, z: Value, w: Value) -> Complex:
        return self._by_parts("ADD", z, w)

    def _complex_subtract(self, z: Value, w: Value) -> Complex:
        return self._by_parts("SUBTRACT", z, w)

    def _complex_multiply(self, z: Value, w: Value) -> Complex:
        if not (isinstance(z, Complex) and isinstance(w, Complex)):
            parts, factor = (z, w) if isinstance(z, Complex) else (w, z)
            return Complex(*(self._apply("MULTIPLY", part, factor) for part in parts))
        ac, ad, bc, bd = (self._apply("MULTIPLY", first, second) for first in z for second in w)
        return Complex(self._apply("SUBTRACT", ac, bd), self._apply("ADD", ad, bc))

    def _complex_divide(self, z: Value, w: Value) -> Complex:
        if isinstance(w, Complex):  # The squared magnitude could overflow, so divide twice by the magnitude.
            size = self._complex_abs(w)
            z, w = self._complex_multiply(z, self._complex_divide(self.conj(w), size)), size
        return Complex(*(self._apply("DIVIDE", part, w) for part in z))

    def _complex_square(self, z: Complex) -> Complex:
        return self._complex_multiply(z, z)

    def _complex_power(self, z: Value, w: Value) -> Value:
        if isinstance(w, Complex):
            z = Complex(self.real(z), self.imag(z))
            return self._complex_exp(self._complex_multiply(w, self._complex_log(z)))
        if (exponent := self._known(w)) in range(1, _HIGHEST_PRODUCT + 1):
            return z if exponent == 1 else self._complex_multiply(z, self._complex_power(z, exponent - 1))
        radius = self._apply("POWER", self._complex_abs(z), w)
        return self._polar(radius, self._apply("MULTIPLY", self.angle(z), w))

    def _complex_sqrt(self, z: Complex) -> Value:
        return self._complex_power(z, 0.5)

    def _complex_exp(self, z: Complex) -> Complex:
        return self._polar(self._apply("EXP", z.real), z.imag)

    def _complex_log(self, z: Complex) -> Complex:
        return Complex(self._apply("LOG", self._complex_abs(z)), self.angle(z))


def _array(function: str, value: Value) -> Any:
    """Return the array that has a value's shape."""
    array = value.real if isinstance(value, Complex) else value
    if not isinstance(array, np.ndarray) or not array.size:
        raise ExpressionError(f"calls {function}(), which takes an array, with something else")
    return array


def _taken(value: Value, index: Any) -> Value:
    return Complex(value.real[index], value.imag[index]) if isinstance(value, Complex) else value[index]


def _level(function: str, value: float, most: int) -> float:
    if not 0 <= value <= most:
        raise ExpressionError(f"calls {function}(), whose second argument must be a number from 0 to {most}")
    return value / most
