"""The linear algebra of multiple shooting: a period is cut into segments, and each must end where the next begins."""

import cmath
import math
from typing import Any

import numpy as np
from scipy import linalg, sparse

from ..config.plan import Floats
from .newton import Complexes

_LARGE = 1e6  # A multiplier above this is found more exactly from the plain product.
_SMALLEST = (
    1e-30  # Rounding hides multipliers long before they are as small as this, or as large as its inverse.
)


def continuity_matrix(maps: Floats, columns: Floats, scales: Floats) -> Any:
    """Return the sparse derivative of each segment's (end - next start) / scales.

    It is by all starts, given each segment's linear map, and then by further unknowns, whose `columns` are
    segments × states × unknowns.
    """
    segments, size = maps.shape[:2]
    index, total = np.arange(segments * size).reshape(segments, size), segments * size
    further = np.broadcast_to(total + np.arange(columns.shape[-1]), columns.shape)
    own = np.broadcast_to(index[:, None, :], maps.shape)
    places = np.concatenate([own, np.roll(index, -1, axis=0)[..., None], further], axis=-1)
    values = np.concatenate([maps, -np.ones((segments, size, 1)), columns], axis=-1) / scales[:, None]
    rows = np.repeat(index.ravel(), places.shape[-1])
    return sparse.coo_array((values.ravel(), (rows, places.ravel())), (total, total + columns.shape[-1]))


def across_flow(maps: Floats, slopes: Floats) -> Floats:
    """Return the maps between the planes that are normal to the flow. They lack the trivial multiplier, 1."""
    planes = np.linalg.qr(slopes[..., None], "complete").Q[..., 1:]
    return np.asarray(np.roll(planes, -1, axis=0).transpose(0, 2, 1) @ maps @ planes)


def _largest_exponent(maps: Floats) -> complex:
    product, scale = np.eye(maps.shape[-1]), 0.0
    for each in maps:
        product = each @ product
        size = abs(product).max() + _SMALLEST
        product, scale = product / size, scale + math.log(size)
    return scale + cmath.log(max(np.linalg.eigvals(product), key=abs) or _SMALLEST)


def floquet_exponents(maps: Floats) -> Complexes:
    """Return the logarithms of the eigenvalues of the maps' product.

    Beside a very large multiplier, the product itself would lose those near 1. So the states between the segments
    are eliminated in pairs, by orthogonal steps, which leave left x(0) = right x(T).
    """
    size = maps.shape[-1]
    left, right = maps, np.broadcast_to(np.eye(size), maps.shape)
    while len(left) > 1:
        even = len(left) // 2 * 2
        shared = np.concatenate([right[0:even:2], -left[1:even:2]], axis=1)
        eliminating = np.linalg.qr(shared, "complete").Q[..., size:].transpose(0, 2, 1)
        left = np.concatenate([eliminating[..., :size] @ left[0:even:2], left[even:]])
        right = np.concatenate([eliminating[..., size:] @ right[1:even:2], right[even:]])
    above, below = linalg.eigvals(left[0], right[0], homogeneous_eigvals=True)
    sizes = np.maximum(abs(above), _SMALLEST) / np.maximum(abs(below), _SMALLEST)
    exponents = np.log(sizes) + 1j * np.angle(above * below.conj())
    if sizes.max() > _LARGE:
        exponents[sizes.argmax()] = largest = _largest_exponent(maps)
        exponents.real = np.minimum(exponents.real, largest.real)
    return np.asarray(exponents)
