"""Speed against the peers, as ratios in one run. Needs the `benchmark` extra."""

import compileall
import contextlib
import io
import subprocess
import sys
import time
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats

import bathtub_stats as bs

AARSET = bs.datasets.aarset().times


def timed(job, budget=2.0):
    """The best time of as many runs as fit in the budget (two at least), and the result."""
    times = []
    while len(times) < 2 or (sum(times) < budget and len(times) < 200):
        start = time.perf_counter()
        with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
            result = job()
        times.append(time.perf_counter() - start)
    return min(times), result


def censored_sample(life, n, share=0.3):
    rng = np.random.default_rng(0)
    lives, spread = life.rvs(n, random_state=rng), rng.random(n)
    limits = spread * np.quantile(lives / spread, 1 - share)
    return np.minimum(lives, limits), lives <= limits


def lifelines_chen(times, failed):
    from autograd import numpy as anp
    from lifelines.fitters import ParametricUnivariateFitter

    class Chen(ParametricUnivariateFitter):
        _fitted_parameter_names = ["lam_", "beta_"]

        def _cumulative_hazard(self, params, t):
            return params[0] * anp.expm1(t ** params[1])

    return Chen().fit(times, failed, initial_point=np.array([0.05, 0.3])).log_likelihood_


def reliability_competing_risks(times, failed):
    from reliability.Fitters import Fit_Weibull_CR

    running = None if failed.all() else times[~failed]
    quiet = {"show_probability_plot": False, "print_results": False}
    return Fit_Weibull_CR(times[failed], running, **quiet).loglik


def scipy_exponweib(times, failed):
    params = stats.exponweib.fit(stats.CensoredData.right_censored(times, ~failed), floc=0)
    life = stats.exponweib(*params)
    return life.logpdf(times[failed]).sum() + life.logsf(times[~failed]).sum()


def surpyval_exponweib(times, failed):
    import surpyval

    return -surpyval.ExpoWeibull.fit(times, (~failed).astype(int)).neg_ll()


def surpyval_best(times):
    import surpyval

    best = surpyval.fit_best(times)
    return f"{best.dist.name}, AIC {best.aic():.1f}"


def our_best(times):
    best = bs.compare_fits(times).best
    return f"{best.model}, AIC {best.aic:.1f}"


def row(job, rival, ours, theirs, target, cost=False):
    (mine, my_result), (other, their_result) = timed(ours), timed(theirs)
    ratio = f"costs {mine / other:.1f}" if cost else f"{other / mine:.1f}x faster"
    results = [
        f"{result:.3f}" if isinstance(result, float) else result
        for result in (my_result, their_result)
        if isinstance(result, float | str)
    ]
    print(
        f"| {job} | {rival} | {mine * 1e3:.3g} | {other * 1e3:.4g} | {ratio} | {target} | "
        f"{'; '.join(results)} |",
        flush=True,
    )


def fits():
    def against(model, label, data, rival, peer, target):
        def ours():
            return bs.censored_fit(model, *data).loglik  # the result holds the covariance

        row(f"`{model.name}`, {label}", rival, ours, lambda: float(peer(*data)), target)

    aarset = AARSET, np.ones(AARSET.size, bool)
    chen = censored_sample(bs.chen(0.02, 0.35), 10**5)
    additive = censored_sample(bs.additive_weibull(0.3, 0.6, 5, scale=100), 10**5)
    exponentiated = censored_sample(bs.exponentiated_weibull(0.15, 4.7, scale=91), 10**5)
    for label, data in ("Aarset", aarset), ("1e5 rows", chen):
        against(bs.chen, label, data, "lifelines", lifelines_chen, "50x")
    for label, data in ("Aarset", aarset), ("1e5 rows", additive):
        against(bs.additive_weibull, label, data, "reliability", reliability_competing_risks, "10x")
    model = bs.exponentiated_weibull
    against(model, "1e5 rows", exponentiated, "scipy", scipy_exponweib, "10x")
    against(model, "1e5 rows", exponentiated, "SurPyval", surpyval_exponweib, "3x")
    job = "the catalogue, Aarset"
    row(job, "SurPyval `fit_best`", lambda: our_best(AARSET), lambda: surpyval_best(AARSET), "3x")


def bare_costs():
    times, failed = censored_sample(bs.chen(0.02, 0.35), 10**6)
    lam, beta, _ = bs.censored_fit(bs.chen, times, failed).params.values()

    def bare():
        power = times**beta
        log_hazard = np.log(lam * beta) + (beta - 1) * np.log(times) + power
        return float(np.sum(failed * log_hazard - lam * np.expm1(power)))

    def ours():
        return bs.censored_fit(bs.chen, times, failed).loglik

    row("`chen`, 1e6 rows", "one bare log-likelihood", ours, bare, "15 at most", cost=True)
    life, q = bs.additive_weibull(0.1, 0.4, 5), np.random.default_rng(0).random(10**6)
    x = life.ppf(q)
    job = "`additive_weibull.ppf`, 1e6 points"
    row(job, "its `sf`", lambda: life.ppf(q), lambda: life.sf(x), "15 at most", cost=True)


def functions():
    q = np.random.default_rng(0).random(10**6)
    ours, theirs = bs.makeham_modified(0.6), stats.exponpow(0.6)
    x = ours.ppf(q)
    for name, argument, target in [
        ("logpdf", x, "1.5x"),
        ("sf", x, "1.5x"),
        ("ppf", q, "1.5x"),
        ("stats", "mvsk", "20x"),
    ]:
        jobs = (partial(getattr(life, name), argument) for life in (ours, theirs))
        size = "four moments" if name == "stats" else "1e6 points"
        row(f"`makeham_modified.{name}`, {size}", "scipy `exponpow`", *jobs, target)


def decisions():
    life, costs = bs.additive_weibull(0.1, 0.4, 5, scale=1000), (0.01, 1, 1, 50)
    jobs = {
        "burn-in": partial(bs.optimal_burn_in, life),
        "replacement": partial(bs.optimal_replacement, life, *costs[2:]),
        "maintenance": partial(bs.optimal_maintenance, life, *costs),
    }
    print("\n" + ", ".join(f"{name} {timed(job)[0] * 1e3:.1f} ms" for name, job in jobs.items()))


def import_cost():
    code = (
        "from time import perf_counter as now; a = now(); import scipy.stats; b = now(); "
        "import bathtub_stats; print(b - a, now() - a)"
    )
    # pip compiles a package when it installs it; a checkout gets the same start here.
    compileall.compile_dir(Path(bs.__file__).parent, quiet=1)
    runs = [subprocess.check_output([sys.executable, "-c", code]).split() for _ in range(9)]
    base, whole = np.array(runs, float).T
    print(f"\nImporting costs {np.median(whole / base) - 1:.1%} more than scipy.stats.")


def scaling():
    print("\n| model | rows | seconds | peak memory over the data |\n|---|---|---|---|")
    for life in bs.chen(0.02, 0.35), bs.additive_weibull(0.3, 0.6, 5, scale=100):
        for power in 5, 6, 7:
            times, failed = censored_sample(life, 10**power)
            job = partial(bs.censored_fit, life.dist, times, failed)
            seconds = timed(job)[0]
            tracemalloc.start()
            job()
            peak = tracemalloc.get_traced_memory()[1] / (times.nbytes + failed.nbytes)
            tracemalloc.stop()
            print(f"| `{life.dist.name}` | 1e{power} | {seconds:.3g} | {peak:.1f} |", flush=True)


if __name__ == "__main__":
    print("| job | against | ours, ms | theirs, ms | ratio | target | reached: ours; theirs |")
    print("|---|---|---|---|---|---|---|")
    parts = {
        job.__name__: job for job in (fits, bare_costs, functions, decisions, import_cost, scaling)
    }
    for name in sys.argv[1:] or parts:
        parts[name]()
