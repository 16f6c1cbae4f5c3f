"""Lives to simulate from. None of the held-out ones is a candidate of the average."""

import numpy as np
from scipy import stats

import bathtub_stats as bs

weibull, lognorm, expon, gamma = stats.weibull_min, stats.lognorm, stats.expon, stats.gamma
STURDY = bs.series([expon(scale=6000), lognorm(0.25, scale=1000)])

# The priors and the flexible hazard's weight were chosen on these.
TUNED = {
    "additive Weibull": bs.additive_weibull(0.3, 0.5, 5, scale=1000),
    "weak batch, lognormal wear": bs.mixture([weibull(0.9, scale=30), STURDY], [0.12, 0.88]),
    "Weibull 2.5": weibull(2.5, scale=1000),
    "lognormal 0.7": lognorm(0.7, scale=700),
    "inverse Gaussian hump": stats.invgauss(1.5, scale=600),
    "lognormal plateau": bs.defective(lognorm)(1.0, 0.3, scale=100),
    "Weibull 0.6": weibull(0.6, scale=1000),
    "exponential": expon(scale=1000),
    "Hjorth": bs.hjorth(0.1, 2e-4, scale=10),
    "Lomax and gamma wear": bs.series([stats.lomax(0.08, scale=15), gamma(9, scale=120)]),
    "three steps": bs.sectional([expon(scale=s) for s in (400, 2500, 250)], [80, 800]),
    "Birnbaum-Saunders hump": stats.fatiguelife(1.0, scale=700),
    "gamma plateau": bs.defective(gamma)(2.0, 0.15, scale=60),
    "three populations": bs.mixture(
        [weibull(0.8, scale=10), lognorm(0.3, scale=200), weibull(5, scale=1000)], [0.1, 0.2, 0.7]
    ),
}
HELD_OUT = {
    "infancy, a hump, old age": bs.series(
        [
            bs.defective(gamma)(0.5, 0.04, scale=15),
            bs.defective(lognorm)(0.25, 0.05, scale=250),
            stats.gompertz(0.004, scale=150),
        ]
    ),
    "four populations": bs.mixture(
        [gamma(1.5, scale=8), gamma(12, scale=12), lognorm(0.2, scale=450), gamma(25, scale=40)],
        [0.08, 0.12, 0.3, 0.5],
    ),
    "four steps": bs.sectional([expon(scale=s) for s in (600, 1500, 3000, 350)], [60, 250, 700]),
    "a step up": bs.sectional([expon(scale=2000), expon(scale=400)], [350]),
    "log-Laplace hump": stats.loglaplace(2.0, scale=500),
    "two weak batches": bs.series(
        [bs.defective(gamma)(1.2, 0.1, scale=12), bs.defective(lognorm)(0.5, 0.2, scale=220)]
    ),
}
NO_BATHTUB = {
    *("Weibull 2.5", "lognormal 0.7", "inverse Gaussian hump", "lognormal plateau", "Weibull 0.6"),
    *("exponential", "Birnbaum-Saunders hump", "gamma plateau"),
    *("a step up", "log-Laplace hump"),  # two weak batches are one, if the test ends in the second
}
TRUTHS = TUNED | HELD_OUT


def stopped(life, n, end, rng):
    """A test of `n` units that ends at `end`, with at least one failure."""
    while True:
        failures = rng.binomial(n, share := life.cdf(end))
        if failures:
            # Interpolating a fine table of the life is far faster than inverting it a million
            # times.
            ages = np.union1d(np.geomspace(1e-9 * end, end, 20_000), np.linspace(0, end, 20_000))
            times = np.interp(share * rng.random(failures), life.cdf(ages), ages)
            return bs.LifeData.type1(times, n, end)


def end_of_test(life, failing):
    return min(life.ppf(failing), 1000.0 if life.cdf(1e9) < 0.99 else np.inf)
