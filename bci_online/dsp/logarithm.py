"""The logarithm of a positive definite matrix, without its eigenvalues.

Householder reflections make the matrix tridiagonal: A = Q' T Q. Then
log T = integral over t > 0 of I / (1 + t) - inverse(T + t I), which the trapezoid rule in log t
gives to about 1e-9. A tridiagonal inverse costs one product an entry, and all the nodes share
the vector registers, so this is several times faster than LAPACK's eigendecomposition.
"""

import numpy as np

from bci_online.dsp import matrices
from bci_online.dsp.kernel import Floats, kernel

_NODES = 64
_SPACING = 0.88
_TOLERANCE = 1e-7
_LARGEST = 160  # Beyond this, LAPACK's blocked loops win.
MAX_FUSED = 64  # Beyond this, BLAS multiplies faster, even when its code is not in the cache.


def logarithm(matrix: Floats) -> Floats:
    """Return the matrix logarithm of a symmetric positive definite (n, n) matrix.

    A matrix that is too large or too ill-conditioned for this method goes to `matrices.logarithm`.
    """
    if len(matrix) <= _LARGEST:
        basis, inner = np.empty(matrix.shape), np.empty(matrix.shape)
        if _reduce_and_take_logarithm(matrix, basis, inner):
            return basis.T @ inner @ basis
    return matrices.logarithm(matrix)


@kernel
def _reduce_and_take_logarithm(matrix: Floats, basis: Floats, inner: Floats) -> bool:
    """Write Q into `basis` and log T into `inner`, both (n, n), and return whether that worked.

    It fails if the matrix is singular, or if its eigenvalues spread beyond the quadrature's nodes.
    `inner` may be `matrix` itself.
    """
    diagonal, beside = _tridiagonalise(matrix.copy(), basis)
    size = len(diagonal)
    pivot, log_determinant = 1.0, 0.0
    for i in range(size):
        pivot = diagonal[i] - beside[i] ** 2 / pivot
        if not pivot > 0:
            return False
        log_determinant += np.log(pivot)
    _tridiagonal_logarithm(diagonal, beside, log_determinant / size, inner)
    return abs(np.trace(inner) - log_determinant) < _TOLERANCE * size


@kernel
def _tridiagonalise(matrix: Floats, basis: Floats) -> tuple[Floats, Floats]:
    """Return the (n,) diagonal and off-diagonal of T, write Q into `basis`, and overwrite `matrix`.

    `beside[i]` is T[i - 1, i]. It works from the last row up, so that every inner loop starts at 0
    and vectorises.
    """
    size = len(matrix)
    diagonal, beside, push = np.empty(size), np.zeros(size), np.empty(size)
    for k in range(size - 1, 0, -1):
        mirror, length = matrix[k], 0.0
        for j in range(k):
            length += mirror[j] * mirror[j]
        length = np.sqrt(length)
        diagonal[k], beside[k] = mirror[k], -length if mirror[k - 1] > 0 else length
        half_square = length * (length + abs(mirror[k - 1]))
        mirror[k - 1] -= beside[k]
        scale = 1 / np.sqrt(half_square) if half_square > 0 else 0.0
        for j in range(k):
            mirror[j] *= scale  # The reflection is now I - mirror mirror'.
        along = 0.0
        for i in range(k):
            total = 0.0
            for j in range(k):
                total += matrix[i, j] * mirror[j]
            push[i] = total
            along += total * mirror[i] / 2
        for j in range(k):
            push[j] -= along * mirror[j]
        for i in range(k):
            own_mirror, own_push = mirror[i], push[i]
            for j in range(k):
                matrix[i, j] -= own_mirror * push[j] + own_push * mirror[j]
    diagonal[0] = matrix[0, 0]
    basis[:] = 0.0
    for i in range(size):
        basis[i, i] = 1.0
    for k in range(1, size):
        mirror = matrix[k]
        for i in range(k):
            total = 0.0
            for j in range(k):
                total += basis[i, j] * mirror[j]
            for j in range(k):
                basis[i, j] -= total * mirror[j]
    return diagonal, beside


@kernel
def _tridiagonal_logarithm(
    diagonal: Floats, beside: Floats, log_centre: float, out: Floats
) -> None:
    """Write log T into `out`, (n, n). The nodes are centred on the mean log eigenvalue `log_centre`."""
    size = len(diagonal)
    shifts, level = np.empty(_NODES), 0.0
    for n in range(_NODES):
        relative = np.exp(_SPACING * (n - (_NODES - 1) / 2))
        shifts[n] = relative * np.exp(log_centre)
        level += relative / (1 + relative)
    # Going up a column of an inverse multiplies by `ratios`; `pivots` are those of its LDL'.
    pivots, ratios = np.empty((size, _NODES)), np.zeros((size + 1, _NODES))
    for i in range(size):
        after = beside[i + 1] if i + 1 < size else 0.0
        for n in range(_NODES):
            pivots[i, n] = diagonal[i] + shifts[n] + beside[i] * ratios[i, n]
            ratios[i + 1, n] = -after / pivots[i, n]
    corner, entries = np.zeros(_NODES), np.empty(_NODES)
    for j in range(size - 1, -1, -1):
        total = 0.0
        for n in range(_NODES):
            corner[n] = 1 / pivots[j, n] + ratios[j + 1, n] ** 2 * corner[n]
            entries[n] = shifts[n] * corner[n]
            total += entries[n]
        out[j, j] = log_centre + _SPACING * (level - total)
        for i in range(j - 1, -1, -1):
            total = 0.0
            for n in range(_NODES):
                entries[n] = entries[n] * ratios[i + 1, n] + 1e-200  # Never a denormal.
                total += entries[n]
            out[i, j] = out[j, i] = -_SPACING * total


def tangent_vector(whitened: Floats) -> Floats:
    """Return the (n (n + 1) / 2,) tangent vector of a covariance C at a reference R.

    `whitened` is R^-1/2 C R^-1/2, (n, n), and the vector is `upper_triangle` of its logarithm.
    """
    return matrices.upper_triangle(logarithm(whitened))


@kernel
def write_tangent_vector(
    sums: Floats, samples: int, shrinkage: float, whitener: Floats, out: Floats
) -> bool:
    """Write `tangent_vector(W @ shrunk_mean(sums, samples, shrinkage) @ W.T)` into `out`.

    Returns False if the matrix is too ill-conditioned for that. After a step's sleep, the
    processor has to fetch all code afresh, and one kernel costs half as much as those calls.
    """
    size = len(sums)
    matrix, half, basis = np.empty((size, size)), np.empty((size, size)), np.empty((size, size))
    kept, level = (1 - shrinkage) / samples, 0.0
    for i in range(size):
        level += sums[i, i] / (size * samples)
    _multiply(whitener, sums, half, False)
    for i in range(size):
        for j in range(size):
            half[i, j] = kept * half[i, j] + shrinkage * level * whitener[i, j]
    _multiply(half, whitener, matrix, True)
    for i in range(size):
        for j in range(i):
            matrix[i, j] = matrix[j, i]
    if not _reduce_and_take_logarithm(matrix, basis, matrix):
        return False
    for i in range(size):
        for j in range(i):
            basis[i, j], basis[j, i] = basis[j, i], basis[i, j]
    _multiply(basis, matrix, half, False)
    _multiply(half, basis, matrix, True)
    at = 0
    for i in range(size):
        for j in range(size - i):
            out[at + j] = matrix[i, i + j] * np.sqrt(2.0)
        out[at] = matrix[i, i]
        at += size - i
    return True


@kernel
def _multiply(left: Floats, right: Floats, out: Floats, upper_only: bool) -> None:
    """Write out = left @ right.T, all (n, n), or at least its upper triangle.

    Blocks of three rows by three keep their sums in registers. The last block repeats its last row.
    """
    size = len(out)
    for a in range(0, size, 3):
        b, c = min(a + 1, size - 1), min(a + 2, size - 1)
        for x in range(a if upper_only else 0, size, 3):
            y, z = min(x + 1, size - 1), min(x + 2, size - 1)
            ax = ay = az = bx = by = bz = cx = cy = cz = 0.0
            for k in range(size):
                p, q, r = right[x, k], right[y, k], right[z, k]
                ax, ay, az = ax + left[a, k] * p, ay + left[a, k] * q, az + left[a, k] * r
                bx, by, bz = bx + left[b, k] * p, by + left[b, k] * q, bz + left[b, k] * r
                cx, cy, cz = cx + left[c, k] * p, cy + left[c, k] * q, cz + left[c, k] * r
            out[a, x], out[a, y], out[a, z] = ax, ay, az
            out[b, x], out[b, y], out[b, z] = bx, by, bz
            out[c, x], out[c, y], out[c, z] = cx, cy, cz
