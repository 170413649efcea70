"""Names for the array types that every package passes around."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def dot(left: Floats, right: Floats | Bools) -> Floats:
    """`left @ right`, summed in one order. BLAS picks its own by processor, and a plan's search
    can turn on the last digit.
    """
    products = left * right if right.ndim == 1 else left[..., np.newaxis] * right
    return np.asarray(products.sum(axis=-right.ndim))
