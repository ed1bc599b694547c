"""A logarithm that LLVM can vectorise, as it cannot a call to the C library. It is right to 15 digits."""

import math

import numpy as np

from engine.simulation.kernel.layout import EXPONENT_BIAS, MANTISSA_BITS
from engine.simulation.kernel.rows import bits_of, float_of, inlined

_LOG_2 = math.log(2)
_ONE, _ROOT_HALF = np.array([1, 0.5**0.5]).view(np.int64).tolist()
# A whole number that is put in the mantissa of this float is added to it.
_CARRIER = 2.0**MANTISSA_BITS


@inlined
def logarithm(x: float) -> float:
    """Return the natural logarithm of `x`, which must be positive, finite and not subnormal."""
    # x is m * 2**e, where m lies between the square roots of 1/2 and 2.
    biased = np.int64(np.uint64(bits_of(x) + _ONE - _ROOT_HALF) >> np.uint64(MANTISSA_BITS))
    m = float_of(bits_of(x) + _ONE - (biased << MANTISSA_BITS))
    e = float_of(bits_of(_CARRIER) | biased) - (_CARRIER + EXPONENT_BIAS)
    # log(m) = 2 artanh(s) = 2 (s + s**3 / 3 + s**5 / 5 + ...), in which s**2 is below 0.03.
    s = (m - 1) / (m + 1)
    z = s * s
    w = z * z
    even = 2 + w * (2 / 5 + w * (2 / 9 + w * (2 / 13 + w * (2 / 17))))
    odd = 2 / 3 + w * (2 / 7 + w * (2 / 11 + w * (2 / 15 + w * (2 / 19))))
    return e * _LOG_2 + s * (even + z * odd)
