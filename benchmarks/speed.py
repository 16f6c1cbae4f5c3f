"""Speed against the peers, as ratios in one run. Needs the `benchmark` extra.

Name parts to run only those, and files of life data to time the command on them.
"""

import compileall
import subprocess
import sys
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats

import bathtub_stats as bs
from bathtub_stats._cli.main import main

from . import effective_age, peers
from .timing import row, timed

AARSET = bs.datasets.aarset().times


def censored_sample(life, n, share=0.3):
    rng = np.random.default_rng(0)
    lives, spread = life.rvs(n, random_state=rng), rng.random(n)
    limits = spread * np.quantile(lives / spread, 1 - share)
    return np.minimum(lives, limits), lives <= limits


def our_best(times):
    best = bs.compare_fits(times).best
    return f"{best.model}, AIC {best.aic:.1f}"


def fits():
    def against(model, label, data, rival, peer, target):
        def ours():
            return bs.censored_fit(model, *data).loglik  # the result holds the covariance

        row(f"`{model.name}`, {label}", rival, ours, lambda: float(peer(*data)), target)

    competing = partial(peers.reliability_fit, "Fit_Weibull_CR")
    aarset = AARSET, np.ones(AARSET.size, bool)
    chen = censored_sample(bs.chen(0.02, 0.35), 10**5)
    additive = censored_sample(bs.additive_weibull(0.3, 0.6, 5, scale=100), 10**5)
    exponentiated = censored_sample(bs.exponentiated_weibull(0.15, 4.7, scale=91), 10**5)
    for label, data in ("Aarset", aarset), ("1e5 rows", chen):
        against(bs.chen, label, data, "lifelines", peers.lifelines_chen, "50x")
    for label, data in ("Aarset", aarset), ("1e5 rows", additive):
        against(bs.additive_weibull, label, data, "reliability", competing, "10x")
    model = bs.exponentiated_weibull
    against(model, "1e5 rows", exponentiated, "scipy", peers.scipy_exponweib, "10x")
    against(model, "1e5 rows", exponentiated, "SurPyval", peers.surpyval_exponweib, "3x")
    for n, target in (50, "10x"), (10**5, "5x"):
        data = censored_sample(stats.weibull_min(1.5, scale=100), n)
        against(stats.weibull_min, f"{n} rows", data, "SurPyval", peers.surpyval_weibull, target)


def weak_batches():
    weibull = stats.weibull_min
    for model, params, name in [
        (bs.defective(weibull), (0.8, 0.2, 0, 50), "Fit_Weibull_DS"),
        (bs.mixture([weibull, weibull]), (0.2, 0.8, 30, 4, 1000), "Fit_Weibull_Mixture"),
    ]:
        for n in 100, 1000, 10**5:
            lives = model(*params).rvs(n, random_state=np.random.default_rng(0))
            data = np.minimum(lives, 1100), lives <= 1100
            row(
                f"`{model.name}`, {n} rows",
                "reliability",
                lambda model=model, data=data: bs.censored_fit(model, *data).loglik,
                partial(peers.reliability_fit, name, *data),
                "10x",
            )


def bathtub_sample(n):
    return bs.additive_weibull(0.3, 0.6, 5, scale=100).rvs(n, random_state=np.random.default_rng(0))


def rankings():
    for n, target in (50, "2x"), (1000, "1.5x"), (10**5, "2x"):
        times, rivals = (
            bathtub_sample(n),
            {
                "SurPyval `fit_best`": peers.surpyval_best,
                "`Fit_Everything`": peers.reliability_everything,
            },
        )
        theirs = {name: timed(partial(peer, times), runs=1) for name, peer in rivals.items()}
        faster = min(theirs, key=lambda name: theirs[name][0])
        row(f"`compare_fits`, {n} rows", faster, partial(our_best, times), theirs[faster], target)


def each_model():
    sizes, models = (50, 1000, 10**5), [fit._found.problem.model for fit in bs.compare_fits(AARSET)]
    samples = [bathtub_sample(n) for n in sizes]
    times = {
        m.name: [timed(partial(bs.censored_fit, m, x), 0, 1)[0] for x in samples] for m in models
    }
    print(f"\n| model | {' | '.join(f'{n:,} rows, ms' for n in sizes)} |\n|---|---|---|---|")
    for name in sorted(times, key=lambda name: -times[name][1]):
        print(f"| `{name}` | {' | '.join(f'{1e3 * t:.0f}' for t in times[name])} |")


def averages():
    def ours(times):
        return bs.average_fits(times).confidence_interval(lambda life: life.ppf(0.1))

    job, theirs = "the average and an interval", partial(peers.surpyval_best, AARSET)
    row(f"{job}, Aarset", "SurPyval `fit_best`", partial(ours, AARSET), theirs, "5x")
    large, small = (partial(ours, bathtub_sample(n)) for n in (10**6, 1000))
    row(f"{job}, 1e6 rows", "1,000 rows", large, small, "3 at most", cost=True)

    def with_covariates(n):
        x = np.random.default_rng(1).standard_normal((n, 2))
        return bs.average_fits(bathtub_sample(n) * np.exp(x @ [0.5, -0.2]), covariates=x)

    job, plain = "the averaged regression", partial(bs.average_fits, bathtub_sample(3000))
    row(
        f"{job}, 3,000 rows",
        "a plain average",
        partial(with_covariates, 3000),
        plain,
        "5 at most",
        cost=True,
    )
    large, small = (partial(with_covariates, n) for n in (30_000, 3000))
    row(f"{job}, 30,000 rows", "3,000 rows", large, small, "10 at most", cost=True)
    times, labels = bathtub_sample(30_000), np.arange(30_000) % 6
    jobs = (
        partial(bs.compare_groups, times * (1 + labels / 5), labels),
        partial(bs.average_fits, times),
    )
    row("`compare_groups`, six of 5,000 rows", "a plain average", *jobs, "10 at most", cost=True)


def parts_list(groups, units):
    rng = np.random.default_rng(2)
    labels = np.repeat(np.arange(groups), units)
    lives = 30 * rng.weibull(2, labels.size) * rng.lognormal(0, 0.3, groups)[labels]
    ends = rng.uniform(1, 14, labels.size)
    return {"hours": np.minimum(lives, ends), "failed": lives < ends, "part": labels}


def repair_log(units, repairs):
    rng = np.random.default_rng(3)
    owners = rng.choice(units, repairs, p=rng.dirichlet(np.full(units, 2.0)))
    return {
        "unit": np.char.add("U", np.append(owners, np.arange(units)).astype(str)),
        "days": np.append(1000 * rng.power(1.5, repairs), np.full(units, 1000)).round(3),
        "status": np.repeat(["repair", "end"], [repairs, units]),
    }


def fleets():
    def with_forecast(columns):
        groups = bs.compare_groups(columns["hours"], columns["part"], columns["failed"])
        return bs.forecast(groups, 4)

    def text(source, **keywords):
        str(bs.report(source, **keywords))

    parts = parts_list(300, 30)
    job = "300 groups of 30, with their forecast"
    plain = partial(bs.average_fits, parts["hours"], failed=parts["failed"])
    row(job, "a plain average", partial(with_forecast, parts), plain, "7 at most", cost=True)
    large, small = (partial(with_forecast, parts_list(groups, 30)) for groups in (2000, 200))
    row("2,000 groups", "200 groups", large, small, "about 10", cost=True)
    jobs = partial(text, parts, group="part", forecast=4), partial(text, parts, ignore="part")
    row("the report of 300 groups", "a plain report", *jobs, "10 at most", cost=True)
    with tempfile.TemporaryDirectory() as folder:
        reads = []
        for units in 5000, 50_000:
            path = Path(folder, f"{units}.csv")
            rows = np.column_stack(list(repair_log(units, 20 * units).values()))
            np.savetxt(path, rows, "%s", ",", header="unit,days,status", comments="")
            reads.append(partial(bs.read_life_data, path, repairs="minimal"))
        row("reading a million repairs", "100,000", *reads[::-1], "about 10", cost=True)
        running = bs.report(parts_list(1, 110_000), ignore="part", forecast=[1, 4])
        seconds, _ = timed(partial(running.save, Path(folder, "units.xlsx")), 0, 1)
    print(f"\nThe table of {len(running.to_records()):,} running units takes {seconds:.1f} s.\n")


def covariates():
    def text(columns, names):
        str(bs.report(columns, covariate=names))

    times, failed = censored_sample(stats.weibull_min(1.5, scale=100), 2000)
    plain = timed(partial(bs.average_fits, times, failed=failed))
    for count, target in (12, "10 at most"), (20, "20 at most"):
        x = np.random.default_rng(1).standard_normal((count, 2000))
        columns = {f"x{number}": column for number, column in enumerate(x)}
        life = {"hours": times * np.exp(np.linspace(-0.3, 0.3, count) @ x), "failed": failed}
        job = partial(text, life | columns, list(columns))
        row(f"the report with {count} covariates", "a plain average", job, plain, target, cost=True)


def regressions():
    def sample(n):
        times, failed = censored_sample(stats.weibull_min(1.5, scale=100), n)
        x = np.random.default_rng(1).standard_normal((n, 10))
        return times * np.exp(x @ np.linspace(-0.3, 0.3, 10)), failed, x

    def ours(times, failed, x):
        return bs.regression_fit(stats.weibull_min, times, x, failed).loglik

    rivals = {"lifelines": peers.lifelines_regression, "SurPyval": peers.surpyval_regression}
    for n, target in (200, "10x"), (10**5, "3x"):
        job, data = f"Weibull regression, {n} rows", sample(n)
        for rival, peer in rivals.items():
            row(job, rival, partial(ours, *data), partial(peer, *data), target)
    if in_r := peers.survreg(*data):
        row(job, "`survreg`", partial(ours, *data), in_r, target)
    large, small = (partial(ours, *sample(n)) for n in (10**6, 10**5))
    row("Weibull regression, 1e6 rows", "1e5 rows", large, small, "about 10", cost=True)


def repairs_of(units, kijima):
    rng = np.random.default_rng(0)
    life, ends = effective_age.Life("Weibull", rng), np.full(units, 5.0)
    owners, ages, *_ = effective_age.repaired(life, np.ones(units), ends, 0.4, kijima, rng)
    return effective_age.log_of(owners, ages, ends, f"kijima{kijima}")


def steps_of(units):
    rng = np.random.default_rng(0)
    life, celsius = effective_age.Life("Weibull", rng), np.array([85.0, 105, 125])
    return effective_age.step_test(life, 0.6, celsius, units, 3, rng)


def effective_ages():
    def of_repairs(log):
        return bs.censored_fit(stats.weibull_min, log).loglik

    def of_steps(data, x):
        return bs.regression_fit(stats.weibull_min, data, x).loglik

    def text(columns, **keywords):
        return lambda: str(bs.report(columns, **keywords)) and None

    for kijima, units in (1, 10), (2, 10), (1, 300), (2, 300):
        log = repairs_of(units, kijima)
        jobs = partial(of_repairs, log), partial(peers.surpyval_kijima, log, kijima)
        row(f"Kijima {'I' * kijima}, {log.times.size} rows", "SurPyval", *jobs, "3x")
    for units in 50, 2000:
        data, celsius = steps_of(units)
        x = bs.arrhenius(celsius)[:, None] - bs.arrhenius(105)
        jobs = partial(of_steps, data, x), partial(peers.surpyval_steps, data, x)
        row(f"step-stress, {celsius.size} rows", "SurPyval", *jobs, "3x")
    logs = []
    tests = []
    for size in 30, 300, 3000:
        log = repairs_of(size, 2)
        columns = {"unit": log.unit_ids, "age": log.times, "failed": log.failed}
        jobs = [text(columns, unit_id="unit", repairs=kind) for kind in ("imperfect", "minimal")]
        row(f"imperfect repair's report, {log.times.size} rows", "minimal", *jobs, "4", cost=True)
        logs.append(jobs[0])
        data, celsius = steps_of(5 * size)
        columns = {"age": data.times, "failed": data.failed, "celsius": celsius}
        service = dict(arrhenius="celsius", at={"celsius": 55})
        stepped = columns | {"entry": data.entry, "unit": data.unit_ids}
        jobs = text(stepped, unit_id="unit", **service), text(columns, **service)
        row(f"a step test's report, {celsius.size} rows", "constant", *jobs, "4", cost=True)
        tests.append(jobs[0])
    for name, jobs in ("imperfect repair", logs), ("a step test", tests):
        row(f"the report of {name}, largest", "a tenth", jobs[2], jobs[1], "10", cost=True)


def renewals():
    for shape in 0.7, 2.5:
        life = stats.weibull_min(shape)
        ages = np.linspace(0, 10, 11)
        right = bs.renewal_function(life, ages)
        for steps in 10 * 2 ** np.arange(3, 11) + 1:  # until it is as accurate as ours
            error = np.abs(peers.relife_renewals(shape, 10, steps)[1][:: steps // 10] - right).max()
            if error < 1e-4:
                break
        ours = partial(bs.renewal_function, life, ages)
        theirs = partial(peers.relife_renewals, shape, 10, steps)
        row(f"`renewal_function`, shape {shape}", f"relife, within {error:.0e}", ours, theirs, "1x")
    parts = parts_list(1, 110_000)
    answer = bs.average_fits(parts["hours"], failed=parts["failed"])
    jobs = [partial(bs.forecast, answer, 30, after_failure=then) for then in ("renew", "remove")]
    row("a forecast of renewals, 100,000 units", "without", *jobs, "3 at most", cost=True)
    tracemalloc.start()
    jobs[0]()
    print(f"\nThat takes {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB.\n")
    tracemalloc.stop()
    far = partial(bs.renewal_function, life, 1e6), partial(bs.renewal_function, life, 10)
    row("a million mean lives", "ten", *far, "about 1", cost=True)


def command(*files):
    """The default report, beyond start-up, on a million rows and on any files that are named."""
    with tempfile.TemporaryDirectory() as folder:
        path, data = Path(folder, "lives.csv"), censored_sample(bs.chen(0.02, 0.35), 10**6)
        np.savetxt(path, np.transpose(data), "%.6g", ",", header="hours,failed", comments="")
        jobs = partial(main, [str(path)]), partial(bs.read_life_data, path)
        row("the command, 1e6 rows", "reading them", *jobs, "5 at most", cost=True)
    theirs = timed(partial(peers.surpyval_best, AARSET))
    for file in files:
        job = f"the command, {Path(file).name}"
        row(job, "`fit_best` on Aarset", partial(main, [file]), theirs, "1x")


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
    jobs = fits, weak_batches, rankings, averages, fleets, covariates, regressions, command
    jobs += effective_ages, renewals, bare_costs, functions
    parts = {job.__name__: job for job in (*jobs, each_model, decisions, import_cost, scaling)}
    files = [word for word in sys.argv[1:] if word not in parts]
    for name in [word for word in sys.argv[1:] if word in parts] or parts:
        parts[name](*files if name == "command" else ())
