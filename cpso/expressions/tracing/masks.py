"""`x[mask]` for a mask that depends on the variables: an array whose length is not known.

All entries are computed, and the mask is applied when they are joined or stored.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from cpso.expressions.tracing.paths import fail_if
from cpso.expressions.tracing.refusals import refuse
from cpso.expressions.tracing.symbols import HANDLERS, Symbol, SymbolArray, call, lift, symbols_in

# NumPy's functions that take `where=`, and those that treat each entry alone without being ufuncs
_JOINING = {"sum", "prod", "mean", "var", "std", "any", "all", "nansum", "nanmean", "nanvar", "nanstd"}
_EXTREMES = {"min": math.inf, "amin": math.inf, "max": -math.inf, "amax": -math.inf}
_BY_ENTRY = {"where", "clip", "round", "around", "real", "imag", "angle", "sinc", "nan_to_num", "isclose"}
_BY_ENTRY |= {"copy", "zeros_like", "ones_like", "full_like", "asarray", "array", "astype"}
_OF_A_TABLE = {"interp": 0, "polyval": 1, "searchsorted": 1}  # Where the entries stand among the arguments


class Masked(SymbolArray):
    """The rows of `whole` at which `mask` holds."""

    __slots__ = ("mask",)

    def __init__(self, whole: Symbol, mask: Symbol) -> None:
        """The mask has an entry for each row."""
        super().__init__(whole.graph, whole.ids.copy(), whole.kind)
        self.mask = mask

    whole = property(lambda self: SymbolArray(self.graph, self.ids, self.kind))
    shape = property(lambda self: (np.sum(self.mask), *self.ids.shape[1:]))
    size = property(lambda self: math.prod(self.shape))
    real = property(lambda self: np.real(self))
    imag = property(lambda self: np.imag(self))
    T = property(lambda self: self if self.ndim == 1 else refuse_masked())

    def known(self) -> None:
        """Its length depends on the variables."""

    def bare(self) -> NoReturn:
        """Refuse, since there is no array of a fixed shape."""
        refuse_masked()

    def __len__(self) -> int:
        return operator.index(self.shape[0])

    def __iter__(self) -> Any:
        return (self[k] for k in range(len(self)))

    def __getitem__(self, key: Any) -> Any:
        first, *rest = key if isinstance(key, tuple) else (key,)
        if isinstance(first, slice) and first == slice(None):
            return Masked(self.whole[key], self.mask)
        if isinstance(first, Masked) and first.kind == "b" and not rest:
            return Masked(self.whole, self.mask & self.rows_of(first))
        if isinstance(first, slice) or first is None or first is Ellipsis or np.ndim(first):
            refuse_masked()
        place = np.where(first < 0, self.shape[0] + first, first)
        found = self.mask & (np.cumsum(self.mask) == place + 1)
        return self.whole[(np.where(np.any(found), np.argmax(found), len(found)), *rest)]

    def __setitem__(self, key: Any, value: Any) -> None:
        if key is not Ellipsis:
            refuse_masked()
        self.whole[...] = self.rows_of(value)

    def __getattr__(self, name: str) -> Any:
        if name in ("ravel", "flatten", "copy") and self.ndim == 1:
            return self.__copy__
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        function: Any = getattr(np, name, None)
        return lambda *args, **options: call(name, function, (self, *args), options)

    def __copy__(self, memo: object = None) -> Any:
        return Masked(self.whole, self.mask)

    __deepcopy__ = __pos__ = __copy__

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        refuse_masked()

    def rows_of(self, other: Any) -> Any:
        """Return what another operand has for each row, masked or not."""
        if isinstance(other, Masked):
            if not np.array_equal(other.mask.ids, self.mask.ids) or other.ndim != self.ndim:
                refuse_masked()
            return other.whole
        if np.ndim(other) >= self.ndim and np.shape(other)[0] != 1:
            refuse_masked()
        return other

    def spread_mask(self) -> Any:
        """Return the mask in the shape of `whole`."""
        return np.broadcast_to(self.mask.reshape(-1, *[1] * (self.ndim - 1)), self.ids.shape)


def refuse_masked() -> NoReturn:
    """Refuse a use of masked entries that needs to know how many they are."""
    refuse(
        "picks entries by a condition on variables, and then needs to know how many they are",
        "Keep the shape, as in np.where(condition, a, 0)",
    )


def _call(name: str, function: Any, args: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """Record a call of one of NumPy's functions that has masked entries among its arguments."""
    masked = next(symbol for symbol in symbols_in(args) if isinstance(symbol, Masked))
    if name in ("size", "shape", "ndim"):
        return getattr(masked, name)
    if name in ("dot", "matmul", "inner") and all(np.ndim(arg) == 1 for arg in args):
        return np.sum(args[0] * args[1])
    if name in _OF_A_TABLE and args[_OF_A_TABLE[name]] is masked:
        bare = tuple(masked.whole if arg is masked else arg for arg in args)
        return Masked(call(name, function, bare, options), masked.mask)
    if name == "astype":
        return Masked(masked.whole.astype(*args[1:], **options), masked.mask)
    if name in _BY_ENTRY or (isinstance(function, np.ufunc) and name != "matmul"):
        bare = tuple(
            masked.rows_of(arg) if isinstance(arg, Symbol | np.ndarray | list) else arg for arg in args
        )
        return Masked(lift(masked.graph, call(name, function, bare, options)), masked.mask)
    if args[0] is not masked or (len(args) > 1 and name == "norm") or len(args) > 2:
        refuse_masked()
    return _joined(name, function, masked, **dict(zip(["axis"], args[1:], strict=False)), **options)


def _joined(name: str, function: Any, masked: Masked, axis: Any = None, **options: Any) -> Any:
    whole, mask = masked.whole, masked.spread_mask()
    if axis is not None and isinstance(axis, int) and axis % masked.ndim:
        return Masked(function(whole, axis=axis, **options), masked.mask)
    if name in _JOINING:
        return function(whole, axis=axis, where=mask, **options)
    if name in _EXTREMES:
        if "initial" not in options:
            fail_if(np.logical_not(np.any(masked.mask)), ValueError(f"no entry has a {name[-3:]}imum"))
        return function(np.where(mask, whole, _EXTREMES[name]), axis=axis, **options)
    if name in ("count_nonzero", "norm") and options.get("ord") in (None, 1, 2):
        return function(np.where(mask, whole, False), axis=axis, **options)
    if name in ("ptp", "average") and not options:
        return np.max(masked, axis) - np.min(masked, axis) if name == "ptp" else np.mean(masked, axis)
    if name == "median":
        middle = np.nanmedian(np.where(mask, whole, math.nan), axis, **options)
        return np.where(np.any(np.isnan(masked), axis), math.nan, middle)
    if masked.ndim == 1 and name in ("cumsum", "cumprod"):
        return Masked(function(np.where(mask, whole, name == "cumprod")), masked.mask)
    if masked.ndim == 1 and name in ("argmin", "argmax"):
        best = function(np.where(mask, whole, _EXTREMES[name[3:]]))
        return np.sum(mask & (np.arange(len(mask)) < best))
    return refuse_masked()


def _operator(ufunc: np.ufunc, reflected: bool) -> Callable[..., Any]:
    return lambda *args: call(ufunc.__name__, ufunc, args[::-1] if reflected else args, {})


_UFUNCS = "add:add sub:subtract mul:multiply truediv:divide floordiv:floor_divide mod:remainder pow:power"
_UFUNCS += (
    " lt:less le:less_equal gt:greater ge:greater_equal eq:equal ne:not_equal neg:negative abs:absolute"
)
for _method, _ufunc in (pair.split(":") for pair in _UFUNCS.split()):
    setattr(Masked, f"__{_method}__", _operator(getattr(np, _ufunc), False))
    if hasattr(float, f"__r{_method}__"):
        setattr(Masked, f"__r{_method}__", _operator(getattr(np, _ufunc), True))
HANDLERS["call with a mask"] = _call
