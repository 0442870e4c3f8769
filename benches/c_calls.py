"""Arguments for the C functions of the benchmarks and of the peers."""

from ctypes import c_double, c_int64, c_void_p
from typing import Any

import numpy as np


def to_c(argument: Any) -> Any:
    """An int becomes an int64_t, a float a double, and an array a pointer to its entries."""
    match argument:
        case int():
            return c_int64(argument)
        case float():
            return c_double(argument)
        case np.ndarray():
            assert argument.flags.c_contiguous
            return c_void_p(argument.ctypes.data)
    return argument
