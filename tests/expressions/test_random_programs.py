"""Random NumPy programs with views, in-place operators, whole numbers, truths and infinities.

A program makes arrays from earlier ones and writes to them, and returns all of them. Its numbers are
quarters, so that sums in any order are exact and no rounding excuses a difference.
"""

import os
import random
import warnings

import numpy as np
import pytest

import cpso

START = """
v0 = x.reshape(3, 4)
v1 = (2 * x[::-1]).astype(int).reshape(4, 3).T
v2 = v0 > 0.5
v3 = np.where(x < -1.25, -np.inf, np.where(x > 1.5, np.inf, x))[:4]
v4 = x[5] * np.array(DATA.T)
""".strip().splitlines()
# A and B are earlier arrays, S a number, K an axis. A line at which NumPy raises is left out.
NEW = """
A + B; A - B; A * B; A * S; S - A; -A; +A; abs(A); A // S; A % S; S // A; S % A; A ** 2; A / 4; 1 / (A * 0)
A > B; A == B; A != S; A <= S; (A > 0) & (B < 1); (A > 0) | (B > 0); ~(A > 0); (A > 0) ^ (B > 0)
np.minimum(A, B); np.maximum(A, S); np.fmax(A, B); np.fmin(A, S); np.sign(A); np.square(A); np.fmod(A, S)
np.floor(A); np.ceil(A); np.trunc(A); np.rint(1 * A); np.round(1 * A); np.round(7 * A, -1); np.fabs(1 * A)
np.copysign(1, 1 * A); np.signbit(1 * A); np.heaviside(1 * A, 0.5); np.isnan(A); np.isinf(A); np.isfinite(A)
np.nan_to_num(A, posinf=9, neginf=-9); np.logical_and(A, B); np.logical_not(A); np.logical_xor(A, S)
np.where(A, B, S); np.where(A > 0, A, B); np.clip(A, -1, 1); np.clip(A, S, B); np.select([A > 0], [B], 1)
A.astype(float); A.astype(bool); np.nan_to_num(A * 1.0, posinf=9, neginf=-9).astype(int); np.isin(A, [0, 1])
A.T; A[::-1]; A[1:]; A[0]; A[..., ::2]; A[:, 1]; A[None]; A[[0, 1, 0]]; A[..., None]; A[:, [1, 0]]; A.ravel()
A.T.ravel(); A.reshape(-1); A.reshape(2, -1); A.reshape(-1, 2, order="F"); A.ravel("K"); A.flatten()
A.copy(); np.copy(A); np.array(A); np.asarray(A); np.asarray(A, float); np.ascontiguousarray(A); A.real
np.flip(A, K); np.roll(A, 1, K); np.swapaxes(A, 0, -1); np.squeeze(A); np.atleast_2d(A); np.tile(A, 2)
np.concatenate([A, B], K); np.stack([A, B], K); np.array([A, B]); np.append(A, S); np.pad(A, 1); np.triu(A)
np.diag(A); np.diagonal(A); np.repeat(A, 2, K); np.take(A, [1, 0], K); np.insert(A, 1, S, K)
np.split(A, 2, K)[0]; np.zeros_like(A); np.ones_like(A); np.full_like(A, S); np.zeros(A.shape, A.dtype)
np.full(A.shape, S); A.sum(K); A.max(K); np.min(A, K, keepdims=True); A.any(K); A.all(K); np.prod(A[:2], 0)
np.ptp(A, K); np.cumsum(A, K); np.cumsum(A); np.maximum.accumulate(A, K); np.diff(A, axis=K)
np.count_nonzero(A, K); np.nansum(A, K); np.nanmax(A, K); np.nanmin(A, K); np.mean(A[:2], 0); np.sort(A, K)
np.median(A, K); A @ B; A @ B.T; np.dot(A, B); np.inner(A, B); np.outer(A[:2], B[0])
np.add.outer(A[0], B[0]); np.trace(A[None]); np.argmin(A, K)
np.argmax(A) + B; np.argsort(A, K, kind='stable'); A[(B > 0).astype(int)]; np.kron(A, B)
A[..., np.argmax(B > 0) % 2].copy(); A[A > 0].sum() + B; A[B > 0].sum(0); np.sum(A, K, where=B > 0)
np.convolve(A[0], B); np.convolve(A, B[0], "same")
np.polyval(A, B); np.einsum("ij,kj->ik", A, B); np.interp(A, [-1, 0, 2], B[:3])
np.searchsorted([-1, 0, 0, 1, 2], A); np.isclose(A, B); A - A[0].sum()
""".replace("\n", ";").split(";")
WRITE = """
A += B; A -= S; A *= B; A *= S; A //= 2; A %= 3; A /= 2; A **= 2; A &= B; A |= B > 0; A[1:] += A[:-1]
A += A.T; A[0] = S; A[...] = B; A[::2] = S; A[[0, 0]] += 1; A[..., 0] = B[..., -1]; A[:] = A[::-1]
A.T[0] = S; A.ravel()[1] = S; A.reshape(-1)[-1] = S; A.T.ravel()[2] = S; A[A > 0] = S; A[B < 0] = S
A.fill(S); np.add(A, S, out=B); np.maximum(A, B, out=A); np.multiply(A, 2, out=A, where=B > 0)
np.fill_diagonal(A, S); np.clip(A, 0, 1, out=A); A[0], A[1] = A[1], A[0]
A[A > 0] *= 2; A[B > 0] = B[B > 0] + S; A[np.argmin(B) % 2] = S; A[np.where(B > 0)] -= 1; A.sort(K)
np.add.at(A, (B > 0).astype(int), 1); A[..., B > 0] = S; np.putmask(A, B > 0, S)
""".replace("\n", ";").split(";")
NUMBERS = ["2", "-1", "0", "0.5", "-1.5", "True", "x[3]", "x[7] > 0", "v1[0, 1]"]
DATA = np.arange(12.0).reshape(4, 3) / 4 - 1
PROGRAMS = int(os.environ.get("CPSO_RANDOM_PROGRAMS", "150"))


def run(lines, points):
    """Return the function of these lines, and NumPy's values of it."""
    arrays = sorted({line.partition(" = ")[0] for line in lines if line.partition(" = ")[0].isalnum()})
    last = f"return np.concatenate([np.ravel(v) * 1.0 for v in ({', '.join(arrays)})])"
    exec("\n    ".join(["def fun(x):", *lines, last]), names := {"np": np, "DATA": DATA})
    with np.errstate(all="ignore", invalid="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return names["fun"], np.array([names["fun"](point.copy()) for point in points])


def program(rng, points):
    lines, count = list(START), len(START)
    while len(lines) < 18:
        writes = rng.random() < 0.35
        words = {"A": f"v{max(rng.randrange(count), rng.randrange(count))}", "B": f"v{rng.randrange(count)}"}
        words |= {"S": f"({rng.choice(NUMBERS)})", "K": rng.choice(["0", "-1"])}
        line = rng.choice([text for text in (WRITE if writes else NEW) if text]).strip()
        line = line.replace('"K"', '"k"').translate(str.maketrans(words))
        line = line if writes else f"v{count} = {line}"
        # Arrays of no dimension or of few bits are not meant, nor what NumPy makes of NaN as a whole number.
        guard = [] if writes else [f"assert v{count}.ndim and v{count}.dtype in (float, int, bool)"]
        try:
            values = run([*lines, line, *guard], points)[1]
        except (ValueError, TypeError, IndexError, AssertionError, OverflowError):
            continue
        if values.shape[1] < 600 and np.abs(values[np.isfinite(values)]).max() < 1e6:
            lines.append(line)
            count += not writes
    return lines


@pytest.mark.parametrize("first", range(0, PROGRAMS, 50))
def test_random_programs_give_numpys_values(first):
    refused = 0
    for seed in range(first, first + 50):
        points = np.random.default_rng(seed).integers(-8, 9, (3, 12)) / 4
        lines = program(random.Random(seed), points)
        for count in range(len(lines), len(START), -1):  # Shorten a program that fails.
            fun, expected = run(lines[:count], points)
            try:
                np.testing.assert_allclose(cpso.formula(fun)(points), expected, rtol=1e-13, atol=1e-13)
            except Exception as error:
                if isinstance(error, TypeError) and "which a formula cannot do" in str(error):
                    refused += 1  # It stores a variable in an array of constant truths or whole numbers.
                    break
                failure = "\n".join([f"seed {seed}: {error}", *lines[:count]])
            else:
                assert count == len(lines), failure
                break
        else:
            pytest.fail(failure)
    assert refused <= 2
