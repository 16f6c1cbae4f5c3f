"""The gamma and normal laws in log space, accurate where scipy's functions underflow."""

import numpy as np
from scipy import special

from . import Array
from .special import log_power, log_tail_area, patch, x_minus_log1p


def gamma_log_pdf(x: Array, a: Array) -> Array:
    def large_shape(x: Array, a: Array) -> Array:
        # Stirling's series, so that a*log(x), x and gammaln(a) cancel exactly.
        correction = (1 / 12 - 1 / (360 * a * a)) / a
        gap = np.where(x > a / 2, x_minus_log1p((x - a) / a), x / a - 1 - np.log(x / a))
        return -a * gap - correction + np.log(a / (2 * np.pi)) / 2 - np.log(x)

    plain = log_power(x, a - 1) - x - special.gammaln(a)
    return patch(plain, (a > 300) & (x > 0), large_shape, x, a)


def _gamma_far_log_hazard(x: Array, a: Array) -> Array:
    return -log_tail_area(lambda v: (a - 1) * np.log1p(v / x) - v, 1 - (a - 1) / x)


def gamma_cumhazard(x: Array, a: Array) -> Array:
    def late(x: Array, a: Array) -> Array:
        survival = special.gammaincc(a, x)
        return patch(-np.log(survival), survival < 1e-290, far, x, a)

    def far(x: Array, a: Array) -> Array:
        return _gamma_far_log_hazard(x, a) - gamma_log_pdf(x, a)

    cdf = special.gammainc(a, x)
    return patch(-np.log1p(-cdf), cdf > 0.99, late, x, a)


def gamma_log_hazard(x: Array, a: Array) -> Array:
    cumhazard = gamma_cumhazard(x, a)
    return patch(gamma_log_pdf(x, a) + cumhazard, cumhazard > 600, _gamma_far_log_hazard, x, a)


def normal_log_hazard(z: Array) -> Array:
    left = -z * z / 2 - np.log(2 * np.pi) / 2  # the survival is 1 to the last bit
    return np.where(z < -9, left, np.log(2 / np.pi) / 2 - np.log(special.erfcx(z / np.sqrt(2))))
