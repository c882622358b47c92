"""C functions as objectives, against the same function in Python."""

import ctypes
import itertools
import subprocess
import sys
from ctypes import CFUNCTYPE, POINTER, c_double, c_float, c_int, c_ssize_t, c_void_p
from pathlib import Path

import numpy as np
import pytest

import cpso

DOUBLES = POINTER(c_double)
POINT = CFUNCTYPE(c_double, c_int, DOUBLES)
BOUNDS = {"a": (-3, 3), "b": ("a", 4), "n": cpso.Integer(-2, 5)}


def solve(fun, bounds=BOUNDS, **options):
    result = cpso.minimize(fun, bounds, **{"method": "spso2011", "max_evals": 333, "rng": 5} | options)
    return result.x.tolist(), result.fun, result.nfev


def distance(x, centre=0.0):
    total = 0.0
    for value in x:
        total += abs(value - centre)
    return total


def capsule(function, name):
    new = ctypes.PYFUNCTYPE(ctypes.py_object, c_void_p, ctypes.c_char_p, c_void_p)
    return new(("PyCapsule_New", ctypes.pythonapi))(ctypes.cast(function, c_void_p), name, None)


@pytest.fixture(scope="module")
def path(compiler, tmp_path_factory):
    built = tmp_path_factory.mktemp("foreign") / "objectives.so"
    source = Path(__file__).with_name("objectives.c")
    subprocess.run([compiler("cc"), "-shared", "-fPIC", source, "-o", built], check=True)
    return str(built)


@pytest.fixture(scope="module")
def library(path):
    return ctypes.CDLL(path)


@pytest.mark.parametrize(("batch", "wide", "first", "data"), list(itertools.product([False, True], repeat=4)))
def test_each_signature_gives_the_bits_of_python_though_it_overwrites_its_array(
    library, batch, wide, first, data
):
    name = (
        f"{'batch' if batch else 'point'}_{'wide' if wide else 'narrow'}" + "_first" * first + "_data" * data
    )
    counts = [c_ssize_t if wide else c_int] * (1 + batch)
    types = ([DOUBLES, *counts] if first else [*counts, DOUBLES]) + [DOUBLES] * batch + [c_void_p] * data
    function = CFUNCTYPE(None if batch else c_double, *types)((name, library))
    expected = solve(distance, args=(0.5,) * data)
    assert solve(function, args=(np.array([0.5]),) * data) == expected
    assert solve(function, args=(np.array([0.5]),) * data, workers=2) == expected


def test_ctrl_c_ends_a_compiled_run_and_keeps_the_best(library):
    function = CFUNCTYPE(c_double, c_int, DOUBLES, c_void_p)(("interrupting", library))
    calls = c_int(0)
    with pytest.raises(KeyboardInterrupt) as caught:
        solve(function, args=calls, max_evals=10**9)
    assert 100 <= calls.value < 10**9
    assert (caught.value.result.fun, caught.value.result.nfev) == (-calls.value, calls.value)


def test_a_large_batch_comes_in_one_call(library):
    function = CFUNCTYPE(None, c_int, c_int, DOUBLES, DOUBLES)(("batch_size", library))
    assert solve(function, method=cpso.methods.spso2011(particles=3000), max_evals=3000)[1] == 3000


def test_the_gil_is_released_unless_the_function_needs_it(path):
    check = ctypes.cast(ctypes.pythonapi.PyGILState_Check, c_void_p)
    for loader, held in (ctypes.CDLL, 0), (ctypes.PyDLL, 1):
        function = loader(path).holds_gil
        function.restype, function.argtypes = c_double, [c_int, np.ctypeslib.ndpointer(np.float64), c_void_p]
        assert solve(function, args=check)[1] == held


@pytest.mark.parametrize(
    "data", [c_double(0.5), (c_double * 1)(0.5), ctypes.pointer(c_double(0.5)), np.array(0.5)], ids=type
)
def test_user_data_may_be_a_ctypes_object_or_an_array(library, data):
    function = CFUNCTYPE(c_double, c_int, DOUBLES, c_void_p)(("point_narrow_data", library))
    assert solve(function, args=(data,)) == solve(distance, args=0.5)
    assert solve(function) == solve(distance)


@pytest.mark.parametrize(
    "name",
    [b"double (Py_ssize_t, double const *)", b"double(size_t,const double*)", b"double (int64_t, double *)"],
)
def test_a_capsule_is_named_by_its_signature(library, name):
    assert solve(capsule(library.point_wide, name)) == solve(distance)


def test_a_low_level_callable_brings_its_user_data(library):
    scipy = pytest.importorskip("scipy")
    function = CFUNCTYPE(c_double, c_ssize_t, DOUBLES, c_void_p)(("point_wide_data", library))
    centre = c_double(0.5)
    wrapped = scipy.LowLevelCallable(function, ctypes.cast(ctypes.pointer(centre), c_void_p))
    assert solve(wrapped) == solve(distance, args=0.5)
    with pytest.raises(ValueError, match="has none yet"):
        solve(wrapped, args=centre)


def test_cffi_functions_and_pointers(path):
    ffi = pytest.importorskip("cffi").FFI()
    ffi.cdef("double point_wide_data(ssize_t d, const double *x, void *centre);")
    library = ffi.dlopen(path)
    assert solve(library.point_wide_data, args=ffi.new("double *", 0.5)) == solve(distance, args=0.5)
    with pytest.raises(TypeError, match="got a cffi 'double \\*'"):
        solve(ffi.new("double *"))


def test_a_numba_cfunc():
    numba = pytest.importorskip("numba")

    @numba.cfunc("float64(intp, CPointer(float64))")
    def function(d, x):
        return abs(x[0]) + abs(x[1]) + abs(x[d - 1])

    assert solve(function) == solve(function.ctypes) == solve(distance)


def behind(library, function):
    """Return a Python function of (d, x) as a C function pointer."""
    if library == "cffi":
        return pytest.importorskip("cffi").FFI().callback("double(int, double *)", function)
    if library == "scipy":
        return pytest.importorskip("scipy").LowLevelCallable(POINT(function))
    return POINT(function)


@pytest.mark.parametrize("library", ["ctypes", "cffi", "scipy"])
def test_a_callback_in_python_gives_the_same_bits(library):
    function = behind(library, lambda d, x: distance(x[0:d]))
    assert solve(function) == solve(function, workers=2) == solve(distance)


@pytest.mark.parametrize("library", ["ctypes", "cffi", "scipy"])
@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_a_callback_in_python_does_not_swallow_its_exception(library, error):
    calls = itertools.count(1)

    def failing(d, x):
        if next(calls) == 100:
            raise error
        return 1.0

    with pytest.raises(error) as caught:
        solve(behind(library, failing))
    assert (caught.value.result.fun, caught.value.result.nfev) == (1, 100)


def test_a_batch_callback_in_python_gets_its_user_data():
    @CFUNCTYPE(None, DOUBLES, c_ssize_t, c_ssize_t, DOUBLES, c_void_p)
    def function(x, n, d, values, data):
        for i in range(n):
            values[i] = distance(x[i * d : (i + 1) * d], c_double.from_address(data).value)

    assert solve(function, args=c_double(0.5)) == solve(distance, args=0.5)


@pytest.mark.parametrize(
    "types",
    [
        (c_double, c_double),
        (c_double, DOUBLES),
        (c_double,),
        (c_float, c_int, DOUBLES),
        (c_double, c_int, POINTER(c_float)),
        (c_double, ctypes.c_short, DOUBLES),
        (c_double, c_int, DOUBLES, DOUBLES),
        (c_double, c_int, c_void_p),
        (c_int, c_int, c_int, DOUBLES, DOUBLES),
        (None, c_int, ctypes.c_int64, DOUBLES, DOUBLES),
    ],
)
def test_a_wrong_signature_is_refused_before_any_call_with_the_right_ones(types):
    calls = []
    with pytest.raises(TypeError, match=r"signature '.*\)', but it must be\s+double \(int d, double \*x\)"):
        solve(CFUNCTYPE(*types)(lambda *arguments: calls.append(1) or 0))
    assert not calls


def test_other_mistakes_are_refused():
    function = POINT(lambda d, x: 0.0)
    with pytest.raises(ValueError, match="null pointer"):
        solve(POINT())
    with pytest.raises(TypeError, match="signature ''"):
        solve(capsule(function, None))
    with pytest.raises(TypeError, match="set its restype and argtypes"):
        solve(ctypes.pythonapi["Py_GetVersion"])
    with pytest.raises(ValueError, match=r"void \*"):
        solve(function, args=c_double())
    with pytest.raises(ValueError, match="keywords"):
        solve(function, keywords=True)
    with pytest.raises(TypeError, match=r"user data .* got 0\.5"):
        solve(CFUNCTYPE(c_double, c_int, DOUBLES, c_void_p)(lambda d, x, data: 0.0), args=0.5)


def test_no_other_library_is_imported_to_recognise_a_function():
    script = (
        "import functools, sys, cpso; cpso.minimize(functools.partial(sum), [(0, 1)], max_evals=9);"
        "assert 'cpso.evaluation.foreign' in sys.modules;"
        "assert not {'scipy', 'cffi', 'numba'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, cwd=Path(cpso.__file__).parents[1])
