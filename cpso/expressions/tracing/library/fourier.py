"""Discrete Fourier transforms of a fixed length, for numpy.fft and scipy.fft."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from cpso.expressions.tracing.library.common import accurate_as_a_whole, at_most, constant, numbers, replaces
from cpso.expressions.tracing.symbols import cast, lift

_LONGEST = 65_536
_ERROR = 2.0**-49  # Relative to the largest entry. So a library's transform may have noise where this has 0.
_DIRECT = 32  # Up to this length, a product with the matrix is quicker than splitting.
_DIRECT_PRIME = 256  # Up to this one, it is quicker than Bluestein's detour.


def _roots(turns: Any, size: int) -> Any:
    """Return exp(-2 pi i turns / size), exactly so on the axes."""
    quarters, rest = np.divmod(4 * (turns % size), size)
    return np.exp(-0.5j * math.pi * rest / size) * np.array([1, -1j, -1, 1j])[quarters]


def _transform(x: Any) -> Any:
    """Transform the last axis, by Cooley and Tukey's splitting."""
    size, stack = x.shape[-1], x.shape[:-1]
    counts = np.arange(size)
    factor = next((k for k in range(2, math.isqrt(size) + 1) if size % k == 0), size)
    if size <= (_DIRECT_PRIME if factor == size else _DIRECT):
        return (x.reshape(-1, size) @ _roots(np.outer(counts, counts), size)).reshape(x.shape)
    if factor == size:  # As a convolution, by Bluestein's method
        chirp, padded = _roots(counts**2, 2 * size), 1 << (2 * size).bit_length()
        kernel = np.fft.fft(np.concatenate([chirp, np.zeros(padded - 2 * size + 1), chirp[:0:-1]]).conj())
        product = _transform(_resized(x * chirp, padded)) * (kernel / padded)
        return np.conjugate(_transform(np.conjugate(product)))[..., :size] * chirp
    parts: Any = lift(x.graph, _transform(np.swapaxes(x.reshape(*stack, -1, factor), -1, -2)))
    parts[..., 1:, :] *= _roots(np.outer(counts[1:factor], counts[: size // factor]), size)
    if factor == 2:
        return np.concatenate([parts[..., 0, :] + parts[..., 1, :], parts[..., 0, :] - parts[..., 1, :]], -1)
    mixing = _roots(np.outer(counts[:factor], counts[:factor]), factor)
    return (mixing @ parts).reshape(x.shape)


def _resized(x: Any, size: int) -> Any:
    return np.pad(x[..., :size], [(0, 0)] * (x.ndim - 1) + [(0, max(size - x.shape[-1], 0))])


def _forward(x: Any, size: int) -> Any:
    spectrum = lift(x.graph, _transform(_resized(x, size)))
    if x.kind != "c":  # The sign of these zeros shows in np.angle.
        spectrum.imag[..., :: size if size % 2 else size // 2] = 0.0
    return spectrum


def _backward(x: Any, size: int) -> Any:
    return np.conjugate(_transform(np.conjugate(_resized(x, size))))


def _backward_to_real(x: Any, size: int) -> Any:
    half = _resized(x, size // 2 + 1)
    return _backward(np.concatenate([half, np.conjugate(half[..., (size - 1) // 2 : 0 : -1])], -1), size).real


_TRANSFORMS: dict[str, Callable[[Any, int], Any]] = {
    "fft": _forward,
    "rfft": lambda x, size: _forward(cast(x, "f"), size)[..., : size // 2 + 1],
    "ifft": _backward,
    "irfft": _backward_to_real,
}


def _along_one(name: str) -> Callable[..., Any]:
    def transform(a: Any, n: Any = None, axis: int = -1, norm: str | None = None, **ignored: Any) -> Any:
        x = np.moveaxis(numbers(a, 0 if n is None else n)[0], axis, -1)
        size = constant(n, "the length of a Fourier transform")
        size = size if size is not None else 2 * x.shape[-1] - 2 if name == "irfft" else x.shape[-1]
        at_most(size, _LONGEST, "takes a Fourier transform of length {}")
        power = {"backward": 0, "ortho": 0.5, "forward": 1}[norm or "backward"]
        power, result = 1 - power if name[0] == "i" else power, _TRANSFORMS[name](x, int(size))
        result = accurate_as_a_whole(result, _ERROR)
        return np.moveaxis(result * size**-power if power else result, -1, axis)

    return transform


def _along_several(name: str, usual_axes: Any) -> Callable[..., Any]:
    def transform(a: Any, s: Any = None, axes: Any = usual_axes, norm: str | None = None) -> Any:
        a = numbers(a)[0]
        axes = range(-(a.ndim if s is None else len(s)), 0) if axes is None else axes
        steps = [
            (name.replace("r", ""), n, axis) for n, axis in zip(s or [None] * len(axes), axes, strict=True)
        ]
        steps[-1] = (name, *steps[-1][1:])
        for each, n, axis in steps if name == "irfft" else reversed(steps):
            a = _along_one(each)(a, n, axis, norm)
        return a

    return transform


def _shift(sign: int) -> Callable[..., Any]:
    def shift(x: Any, axes: Any = None) -> Any:
        x = numbers(x)[0]
        axes = tuple(range(x.ndim) if axes is None else np.atleast_1d(axes))
        return np.roll(x, [sign * (x.shape[axis] // 2) for axis in axes], axes)

    return shift


_FUNCTIONS = {"fftshift": _shift(1), "ifftshift": _shift(-1)}
for _name in _TRANSFORMS:
    _FUNCTIONS[_name] = _along_one(_name)
    _FUNCTIONS[f"{_name}2"], _FUNCTIONS[f"{_name}n"] = (
        _along_several(_name, (-2, -1)),
        _along_several(_name, None),
    )
for _name, _function in _FUNCTIONS.items():
    replaces(f"numpy.fft:{_name}", f"scipy.fft:{_name}")(_function)
replaces("scipy.fftpack:fft")(_FUNCTIONS["fft"])
replaces("scipy.fftpack:ifft")(_FUNCTIONS["ifft"])
