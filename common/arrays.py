"""Names for the array types that every package passes around.

pydantic reads an array of these types from a list, so any record that holds one can be stored.
"""

from functools import partial
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import PlainValidator

Floats = Annotated[NDArray[np.float64], PlainValidator(partial(np.array, dtype=np.float64))]
Ints = Annotated[NDArray[np.int64], PlainValidator(partial(np.array, dtype=np.int64))]
Bools = Annotated[NDArray[np.bool_], PlainValidator(partial(np.array, dtype=np.bool_))]


def dot(left: Floats, right: Floats | Bools) -> Floats:
    """The product `left @ right`, summed in the same order on every processor.

    BLAS picks its order by processor, and a plan's search can turn on the last digit.
    """
    products = left * right if right.ndim == 1 else left[..., np.newaxis] * right
    return np.asarray(products.sum(axis=-right.ndim))


def runs_of(flags: Bools) -> list[tuple[int, int]]:
    """The start and end of each stretch of true flags."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
