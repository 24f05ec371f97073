"""The entries of a batch, computed in numpy from the words of orb(5)."""
from math import factorial, pi, sqrt

import numpy as np
import pytest
from scipy.special import sph_harm

import read_orb
from shell import run

RADIUS, DELTA, SHELLS, BANDLIMIT = 7, 0.1, 4, 4


def real_basis(degree):
    """Rows are the real harmonics and columns the complex ones, both from order -degree up."""
    change = np.zeros((2 * degree + 1,) * 2, complex)
    change[degree, degree] = 1
    for m in range(1, degree + 1):
        c = (-1) ** m / sqrt(2)
        change[degree + m, [degree + m, degree - m]] = c, 1 / sqrt(2)
        change[degree - m, [degree + m, degree - m]] = -1j * c, 1j / sqrt(2)
    return change


def wigner_3j(a, b, c, x, y, z):
    """Racah's formula."""
    if x + y + z:
        return 0
    total = 0
    for k in range(a + b + 1):
        parts = (k, a + b - c - k, a - x - k, b + y - k, c - b + x + k, c - a - y + k)
        total += (-1) ** k / np.prod([float(factorial(n)) for n in parts]) if min(parts) >= 0 else 0
    above = (a + b - c, a - b + c, b + c - a, a + x, a - x, b + y, b - y, c + z, c - z)
    return (-1.0) ** (a - b - z) * total * sqrt(np.prod([float(factorial(n)) for n in above]) / factorial(a + b + c + 1))


def coupling(*degrees):
    symbols = np.vectorize(wigner_3j, otypes=[float])(*degrees, *np.ix_(*(range(-n, n + 1) for n in degrees)))
    return (np.einsum("xyz,ix,jy,kz", symbols, *map(real_basis, degrees)) / 1j ** (sum(degrees) % 2)).real


def features(patch):
    """By degree, an array [shell, harmonic] over the shells that hold it."""
    x, y, z = (*(np.indices(patch.shape)[::-1].reshape(patch.ndim, -1) - len(patch) // 2), 0)[:3]
    length, phi = np.sqrt(x * x + y * y + z * z), np.arctan2(y, x)
    spacing = RADIUS * (1 - DELTA) / (SHELLS + 1)
    radii = (np.arange(SHELLS) + 0.5) * spacing
    profiles = np.maximum(0, np.exp(-((length - radii[:, None]) / spacing) ** 2 / 0.72) - np.exp(-3.125))
    weighted = profiles / profiles.sum(1, keepdims=True) * patch.ravel()
    for n in range(BANDLIMIT + 1):
        if patch.ndim == 2:
            harmonics = sqrt(2) * np.array([np.cos(n * phi), -np.sin(n * phi)]) if n else np.ones((1, len(phi)))
        else:
            polar = np.arccos(z / np.maximum(length, 1))
            harmonics = sqrt(4 * pi) * (real_basis(n) @ [sph_harm(m, n, phi, polar) for m in range(-n, n + 1)]).real
        yield weighted[0.8 * pi * radii >= n] @ (harmonics * ((length > 0) | (n == 0))).T


def ring_entries(c):
    z = [block @ [1, 1j][:block.shape[1]] for block in c]
    for column in z:
        yield np.outer(column, column.conj()).real + np.outer(column, column.conj()).imag
    for ring in range(-SHELLS, 0):
        held = [column[ring] for column in z if len(column) >= -ring]
        for m1 in range(len(held)):
            for m2 in range(m1, len(held) - m1):
                product = held[m1] * held[m2] * np.conj(held[m1 + m2])
                yield [product.real, product.imag]


def shell_entries(c):
    yield from (block @ block.T for block in c)
    for l3 in range(1, BANDLIMIT + 1):
        for l1 in (1, 2, 3):
            for l2 in range(max(l1, l3 - l1), l3 + 1):
                yield np.einsum("ijk,ai,bj,ck->bca", coupling(l1, l2, l3), c[l1], c[l2], c[l3])


@pytest.mark.parametrize("dim", [2, 3])
def test_sums_are_what_the_manual_says(dim):
    patch = np.random.default_rng(dim).normal(size=(15,) * dim).astype(np.float32)
    np.save("in.npy", patch)
    run(f"import-obs --dim {dim} --model so in.npy | accum-autocorr --anchor centre --radius {RADIUS} "
        f"--delta {DELTA} --shells {SHELLS} --bandlimit {BANDLIMIT} -o sums.orb")
    with open("sums.orb", "rb") as file:
        _, batch, _ = read_orb.read_streams(file)
    c = list(features(patch))
    wanted = np.concatenate([np.ravel(part) for part in (1, *c, *(ring_entries if dim == 2 else shell_entries)(c))])
    np.testing.assert_allclose(batch.array, wanted, rtol=1e-4, atol=1e-7)
