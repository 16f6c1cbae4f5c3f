"""The same jobs in other packages. Most return the log-likelihood that they reach."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from scipy import stats

QUIET = {"show_probability_plot": False, "print_results": False}


def lifelines_chen(times, failed):
    from autograd import numpy as anp
    from lifelines.fitters import ParametricUnivariateFitter

    class Chen(ParametricUnivariateFitter):
        _fitted_parameter_names = ["lam_", "beta_"]

        def _cumulative_hazard(self, params, t):
            return params[0] * anp.expm1(t ** params[1])

    return Chen().fit(times, failed, initial_point=np.array([0.05, 0.3])).log_likelihood_


def reliability_fit(name, times, failed):
    from reliability import Fitters

    return getattr(Fitters, name)(
        times[failed], None if failed.all() else times[~failed], **QUIET
    ).loglik


def reliability_everything(times):
    from reliability.Fitters import Fit_Everything

    plots = ("histogram", "PP", "best_distribution_probability")
    found = Fit_Everything(times, **QUIET, **{f"show_{name}_plot": False for name in plots})
    return found.best_distribution_name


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


def surpyval_weibull(times, failed):
    import surpyval

    return -surpyval.Weibull.fit(times, (~failed).astype(int)).neg_ll()


def surpyval_regression(times, failed, x):
    import surpyval

    return -surpyval.WeibullAFT.fit(x=times, Z=x, c=(~failed).astype(int)).neg_ll()


def surpyval_kijima(log, kijima):
    from surpyval.recurrent import GeneralizedRenewal

    fit = GeneralizedRenewal.fit(log.times, log.unit_ids, 1 * ~log.failed, kijima="i" * kijima)
    return -float(fit.res.fun)


def surpyval_steps(data, x):
    import surpyval

    fit = surpyval.WeibullAFT.fit_tvc(data.unit_ids, data.entry, data.times, 1 * ~data.failed, x)
    return -fit.neg_ll()


def relife_renewals(shape, end, steps):
    from relife.lifetime_models import Weibull
    from relife.stochastic_processes import RenewalProcess

    return RenewalProcess(Weibull(shape, 1.0)).renewal_function(end, steps)


def lifelines_regression(times, failed, x):
    import pandas as pd
    from lifelines import WeibullAFTFitter

    frame = pd.DataFrame(x).add_prefix("x").assign(time=times, failed=failed)
    return WeibullAFTFitter().fit(frame, "time", "failed").log_likelihood_


def survreg(times, failed, x):
    """The best time of three in R, without its start-up, and the log-likelihood; None without R."""
    if not shutil.which("Rscript"):
        return None
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "data"), np.column_stack([times, failed, x]))
        code = (
            "library(survival); d <- read.table('data'); "
            "s <- sapply(1:3, function(i) system.time(f <<- survreg(Surv(V1, V2) ~ ., d))[3]); "
            "cat(min(s), format(f$loglik[2], digits = 12))"
        )
        return tuple(
            map(float, subprocess.check_output(["Rscript", "-e", code], cwd=folder).split())
        )


def mgcv_hazard(data, ages):
    """By mgcv's adaptive smoother on Poisson cells, for a test with one end. NaN without R."""
    if not shutil.which("Rscript"):
        return np.full(ages.size, np.nan)
    times, end = np.sort(data.times[data.failed]), data.times.max()
    knots = int(np.clip(3 * np.cbrt(times.size), 25, 80))
    # Cells and knots are even in a blend of the failures' ranks, time and log time, as ours are.
    grid = np.geomspace(times[0] / 3, end, 5000)
    blend = np.searchsorted(times, grid) / times.size + grid / end + np.linspace(0, 1, grid.size)
    edges = np.append(0, np.interp(np.linspace(blend[0], blend[-1], 6 * knots), blend, grid))
    before = np.searchsorted(times, edges, side="right")
    exposure = np.diff(np.append(0, np.cumsum(times))[before] + edges * (data.n - before))
    places = [np.interp(t, grid, blend) for t in ((edges[1:] + edges[:-1]) / 2, ages)]
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "cells"), np.column_stack([np.diff(before), exposure, places[0]]))
        np.savetxt(Path(folder, "ages"), places[1])
        code = (
            "suppressMessages(library(mgcv)); d <- read.table('cells'); "
            f"f <- gam(V1 ~ s(V3, bs = 'ad', k = {knots}) + offset(log(V2)), poisson, d, method = "
            "'REML'); cat(predict(f, data.frame(V2 = 1, V3 = scan('ages', quiet = TRUE)), type = "
            "'response'))"
        )
        return np.array(subprocess.check_output(["Rscript", "-e", code], cwd=folder).split(), float)
