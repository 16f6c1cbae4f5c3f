"""One row for each model. The formulas are written out in mpmath, and share no code with it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest
from mpmath import atan, betainc, erfi, exp, expm1, gammainc, log, log1p, mp, ncdf, npdf, pi, sqrt
from scipy import stats

import bathtub_stats as bs


class Row(NamedTuple):
    name: str
    usual: tuple  # shapes for the generic checks
    extremes: list  # shapes as far out as fits go
    cumhazard: Callable  # (x, *shapes)
    published_hazard: Callable  # (t, **published parameters)

    @property
    def dist(self):
        return getattr(bs, self.name)

    @property
    def life(self):
        return self.dist(*self.usual)


def rate(cumhazard, t):
    """The derivative, for models that were published by their cdf or cumulative hazard."""
    step = t * mp.mpf(10) ** -min(40, mp.dps // 3)
    return (cumhazard(t + step) - cumhazard(t - step)) / (2 * step)


def of_cdf(cdf):
    return -log1p(-cdf)


def weak_batch(share, cumhazard):
    return cumhazard if share == 1 else of_cdf(-share * expm1(-cumhazard))


def chacko(x, a):
    return x + (a - 1) * (log(1 + x + x**2) / 2 - (atan((1 + 2 * x) / sqrt(3)) - pi / 6) / sqrt(3))


def mukherjee_roy(x, delta, a):
    def ramp(c):
        return ((x - c) * abs(x - c) + c * c) / 2

    return delta * (ramp(a) + ramp(1)) / (1 - a)


def lindley_cdf(x, alpha, lam):
    return (1 - (1 + lam * x / (1 + lam)) * exp(-lam * x)) ** alpha


def gamma_mixture(x, p, a1, a2):
    return -log(sum(w * gammainc(a, x, regularized=True) for w, a in [(p, a1), (1 - p, a2)]))


def cut_normals(t, p, mu0, sigma0, mu1, sigma1):
    """The density and the survival."""
    parts = [(p, mu0, sigma0), (1 - p, mu1, sigma1)]
    return (
        sum(w * npdf(t, mu, sigma) / ncdf(mu / sigma) for w, mu, sigma in parts),
        sum(w * ncdf((mu - t) / sigma) / ncdf(mu / sigma) for w, mu, sigma in parts),
    )


def sectional_hazard(t, alpha1, beta1, alpha2, t0):
    if t <= t0:
        return alpha1 / beta1 * (t / beta1) ** (alpha1 - 1)
    shift = t0 * (1 - alpha2 / alpha1)  # these two make H and h continuous
    beta2 = (t0 - shift) / (t0 / beta1) ** (alpha1 / alpha2)
    return alpha2 / beta2 * ((t - shift) / beta2) ** (alpha2 - 1)


def burr_hazard(t, c, s, k):
    return k * c * (t / s) ** (c - 1) / (s * (1 + (t / s) ** c))


def haupt_schabe_hazard(t, beta, T):
    root = sqrt(beta**2 + (1 + 2 * beta) * t / T)
    return (1 + 2 * beta) / (2 * T * root * (1 + beta - root))


def moore_lai(x, k, a, b, p):
    return k * (1 + p) ** (a - b - 1) * betainc(a, -b, p / (1 + p), (x + p) / (1 + p))


EDGE = float(np.nextafter(np.exp(2), 0))

# fmt: off
TABLE = [
    Row("chen", (0.2, 0.6), [(1e-8, 0.12), (1e-100, 3), (1e6, 150), (0.02, 0.03)],
        lambda x, lam, beta: lam * expm1(x**beta),
        lambda t, lam, beta, scale: lam * beta * (t / scale) ** (beta - 1) * exp((t / scale) ** beta) / scale),
    Row("xie_weibull", (0.12, 0.59), [(1e9, 1.3), (1e-8, 8)],
        lambda x, lam, beta: lam * expm1(x**beta),
        lambda t, lam, theta, beta: lam * beta * (t / theta) ** (beta - 1) * exp((t / theta) ** beta)),
    Row("makeham_modified", (0.7,), [(0.11,), (150,)],
        lambda x, b: expm1(x**b),
        lambda t, a, b: b / a * (t / a) ** (b - 1) * exp((t / a) ** b)),
    Row("makeham_generalized", (0.6, 2.0), [(0.5, 0.5 * EDGE), (0.5, 0), (0.15, 1e-8), (20, 140)],
        lambda x, b0, b1: expm1(x ** (b0 + b1 * x)),
        lambda t, a, b0, b1: (b1 * log(t / a) + (b0 + b1 * t) / t) * (t / a) ** (b0 + b1 * t) * exp((t / a) ** (b0 + b1 * t))),
    Row("makeham", (0.3, 0.1), [(0, 1e-8), (0.01, 1e-200), (1e6, 1e6)],
        lambda x, lam, k: lam * x + k * expm1(x),
        lambda t, rho0, rho1, rho2: rho0 + rho1 * exp(rho2 * t)),
    Row("double_exponential_power", (0.7,), [(0.11,), (150,)],
        lambda x, c: expm1(expm1(x**c)),
        lambda t, alpha, beta: alpha * beta * t ** (alpha - 1) * exp(beta * t**alpha + expm1(beta * t**alpha))),
    Row("exponentiated_weibull", (0.2, 3.5), [(0.005, 150), (0.5, 2), (1e4, 0.2), (1e-9, 7e8)],
        lambda x, a, c: -log(-expm1(a * log(-expm1(-(x**c))))),
        lambda t, alpha, theta, sigma: rate(lambda u: of_cdf((-expm1(-((u / sigma) ** alpha))) ** theta), t)),
    Row("modified_weibull", (0.3, 0.6), [(1e-8, 0.12), (1e8, 1.3), (1e-100, 150)],
        lambda x, k, c: k * x**c * exp(x),
        lambda t, beta, gamma, lam: beta * (gamma + lam * t) * t ** (gamma - 1) * exp(lam * t)),
    Row("sectional_weibull", (0.4, 0.7, 3.0), [(1e-8, 0.2, 150), (3, 150, 0.3), (0.5, 0.5, 1e9)],
        lambda x, k, c1, c2: k * (x**c1 if x <= 1 else (1 + c1 / c2 * (x - 1)) ** c2),
        sectional_hazard),
    Row("additive_weibull", (0.5, 0.7, 4.0), [(1e-8, 0.2, 150), (1.25, 0.7, 82), (1e8, 1, 1), (2, 9, 0.4)],
        lambda x, k, c1, c2: k * x**c1 + x**c2,
        lambda t, a, b, c, d: a * b * (a * t) ** (b - 1) + c * d * (c * t) ** (d - 1)),
    Row("chan_meeker", (0.1, 0.7, 0.02, 4.0), [(1e-8, 0.2, 1e-6, 150), (1, 3, 50, 0.4), (0.999, 40, 0.3, 2)],
        lambda x, share, c1, ratio, c2: x**c2 + weak_batch(share, (x / ratio) ** c1),
        lambda t, share, beta1, alpha1, beta2, alpha2: rate(lambda u: weak_batch(share, (u / alpha1) ** beta1) + (u / alpha2) ** beta2, t)),
    Row("canfield_borgman", (0.3, 0.7, 0.2, 4.0), [(1e-8, 0.2, 0, 150), (1, 0.5, 1e6, 2)],
        lambda x, k, c1, lam, c2: k * x**c1 + lam * x + x**c2,
        lambda t, theta1, alpha1, theta2, theta3, alpha3: theta1 * alpha1 * t ** (alpha1 - 1) + theta2 + theta3 * alpha3 * t ** (alpha3 - 1)),
    Row("additive_burr12", (2.0, 0.7, 6.0, 3.0, 6.0), [(1e-8, 0.2, 1e-3, 5, 150), (1e8, 0.7, 1e11, 1e8, 82), (0.5, 2, 1, 0.01, 150)],
        lambda x, k1, c1, r, k2, c2: k1 * log1p((x / r) ** c1) + k2 * log1p(x**c2),
        lambda t, c1, s1, k1, c2, s2, k2: burr_hazard(t, c1, s1, k1) + burr_hazard(t, c2, s2, k2)),
    Row("almalki_yuan", (0.3, 0.7, 0.05, 0.9), [(1e-8, 150, 1e-8, 0.2), (0.07, 0.7, 1e-40, 1e-6)],
        lambda x, k1, c1, k2, c2: k1 * x**c1 + k2 * x**c2 * exp(x),
        lambda t, alpha, theta, beta, gamma, lam: alpha * theta * t ** (theta - 1) + beta * (gamma + lam * t) * t ** (gamma - 1) * exp(lam * t)),
    Row("hjorth", (0.8, 0.1), [(0.07, 7e-5), (5, 0), (1e-8, 1e6), (1e8, 1e-8)],
        lambda x, theta, delta: theta * log1p(x) + delta * x**2 / 2,
        lambda t, delta, theta, beta: delta * t + theta / (1 + beta * t)),
    Row("gaver_acar", (0.2, 0.2, 0.1, 3.0), [(0, 1e-8, 1e-8, 150), (1e3, 1e6, 1e6, 1e-3)],
        lambda x, lam, theta, phi, p: lam * x + theta * log1p(x / phi) + x ** (p + 1),
        lambda t, lam, theta, phi, alpha, p: lam + theta / (t + phi) + alpha * t**p),
    Row("siler", (0.3, 3.0, 0.1, 0.05), [(0.15, 0.9, 0.013, 1e-37), (1e-8, 1e6, 0, 1e-8), (1e6, 1e-8, 0, 1)],
        lambda x, k1, b, lam, k2: -k1 * expm1(-b * x) + lam * x + k2 * expm1(x),
        lambda t, a1, b1, a2, a3, b3: a1 * exp(-b1 * t) + a2 + a3 * exp(b3 * t)),
    Row("quadratic_hazard", (1.0, -1.2), [(1, -2), (0, 0), (0, 1e6), (1e-8, -1.99e-4), (25, -9.999)],
        lambda x, a, b: a * x + b * x**2 / 2 + x**3 / 3,
        lambda t, alpha, beta, gamma: alpha + beta * t + gamma * t**2),
    Row("log_quadratic_hazard", (-0.5, -1.5), [(-18, -12), (3, -30), (-100, 40), (10, 0), (0, 300)],
        lambda x, a, b: exp(a - b * b / 4) * sqrt(pi) / 2 * (erfi(x + b / 2) - erfi(b / 2)),
        lambda t, alpha, beta, gamma: exp(alpha + beta * t + gamma * t**2)),
    Row("chacko", (-0.8,), [(-2,), (-1.96174,), (1e8,), (1,)],
        chacko,
        lambda t, a, scale: (scale**2 + a * t * scale + t**2) / (scale**2 + t * scale + t**2) / scale),
    Row("chacko_generalized", (-0.8, 0.6), [(-2, 1e-8), (1e6, 1e-3), (2.9, 1e4)],
        lambda x, a, lam: lam * chacko(x, a),
        lambda t, a, lam, scale: lam * (scale**2 + a * t * scale + t**2) / (scale**2 + t * scale + t**2) / scale),
    Row("mukherjee_roy", (0.4, 0.3), [(1e-8, 0.999999), (30, 1e-8), (1e-4, 0.5)],
        mukherjee_roy,
        lambda t, delta, a, b: delta * (abs(t - a) + abs(t - b)) / (b - a)),
    Row("generalized_lindley", (0.6, 0.5), [(0.12, 1e-8), (150, 1e-3), (0.4, 1e6)],
        lambda x, alpha, lam: of_cdf(lindley_cdf(x, alpha, lam)),
        lambda t, alpha, lam, scale: rate(lambda u: of_cdf(lindley_cdf(u / scale, alpha, lam)), t)),
    Row("gamma_mixture", (0.3, 0.7, 5.0), [(1e-8, 0.2, 150), (0.999999, 0.5, 30), (0.5, 40, 900)],
        gamma_mixture,
        lambda t, p, alpha1, alpha2, beta: rate(lambda u: gamma_mixture(u / beta, p, alpha1, alpha2), t)),
    Row("truncnorm_mixture", (0.3, -0.5, 5.0, 1.5), [(1e-8, -30, 8, 1), (0.5, 12, 3, 0.1), (0.9, -1e3, -1e3, 50)],
        lambda x, p, mu1, mu2, s: -log(cut_normals(x, p, mu1, 1, mu2, s)[1]),
        lambda t, **p: mp.fdiv(*cut_normals(t, **p))),
    Row("haupt_schabe", (0.3,), [(0,), (1e-8,), (1e8,)],
        lambda x, beta: of_cdf(sqrt(beta**2 + (1 + 2 * beta) * x) - beta),
        haupt_schabe_hazard),
    Row("haupt_schabe_ifr", (1.6,), [(1,), (1 + 1e-8,), (1e8,)],
        lambda x, gamma: of_cdf(gamma - sqrt(gamma**2 - (2 * gamma - 1) * x)),
        lambda t, gamma, T: rate(lambda u: of_cdf(gamma - sqrt(gamma**2 - (2 * gamma - 1) * u / T)), t)),
    Row("schabe", (0.3,), [(1e-8,), (1e8,)],
        lambda x, gamma: of_cdf((1 + gamma) * x / (gamma + x)),
        lambda t, gamma, theta: 1 / (gamma * theta + t) + 1 / (theta - t)),
    Row("topp_leone", (0.7,), [(0.11,), (150,)],
        lambda x, nu: of_cdf((x * (2 - x)) ** nu),
        lambda t, nu, b: 2 * nu / b * (1 - t / b) * (1 - (1 - t / b) ** 2) ** (nu - 1) / (1 - (1 - (1 - t / b) ** 2) ** nu)),
    Row("integrated_beta", (0.9, 0.7, 0.8), [(1e-8, 0.2, 150), (1e6, 150, 0.5), (2, 0.5, 0.1)],
        lambda x, k, a, b: k * x**a / (1 - x) ** b,
        lambda t, a, b, k, scale: k / scale * (t / scale) ** (a - 1) * (1 - t / scale) ** (b - 1) * (a - (a + b) * t / scale)),
    Row("moore_lai", (0.7, 0.5, 0.8, 0.05), [(1e-8, 0.2, 20.5, 0), (3, 12, 0.3, 1e-8), (1, 0.3, 1.000001, 30)],
        moore_lai,
        lambda t, c, a, b, p, q: c * (t + p) ** (a - 1) * (q - t) ** (b - 1)),
]
# fmt: on

# The review's models that scipy already has, with the shape of each one's hazard.
SCIPY_LIVES = [
    (stats.powerlaw(0.5, scale=90), "bathtub"),
    (stats.beta(0.5, 2, scale=90), "bathtub"),
    (stats.gengamma(0.15, 4, scale=90), "bathtub"),
    (stats.truncweibull_min(0.5, 0, 3, scale=30), "bathtub"),
    (stats.burr12(3, 2, scale=50), "upside-down"),
    (stats.fatiguelife(0.8, scale=50), "upside-down"),
    (stats.invgauss(0.7, scale=50), "upside-down"),
    (stats.invweibull(3, scale=50), "upside-down"),
    (stats.fisk(3, scale=50), "upside-down"),
    (stats.lognorm(0.7, scale=50), "upside-down"),
    (stats.expon(scale=50), "constant"),
    (stats.weibull_min(2, scale=50), "increasing"),
]

every_model = pytest.mark.parametrize("row", TABLE, ids=lambda row: row.name)
every_scipy_model = pytest.mark.parametrize(
    "life, kind", SCIPY_LIVES, ids=[life.dist.name for life, _ in SCIPY_LIVES]
)
