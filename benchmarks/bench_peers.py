"""The packages that a user would pick instead: R's mgcv and survival, and lifelines. Skips what is absent."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from timing import Result, duration, seconds

import mortlab as ml

LIVES = 10_000
REPEAT = 3
COVARIATES = ["x1", "x2", "x3"]
R_SCRIPT = """
suppressMessages(library({package}))
d <- read.csv(commandArgs(TRUE))
work <- function() {{ {code} }}
answer <- work()
times <- replicate({repeat}, sum(system.time(work())[1:2]))
cat(format(packageVersion("{package}")), format(c(min(times), answer), digits = 15))
"""
WHITTAKER_IN_R = """
X <- diag(nrow(d)); P <- crossprod(diff(X, differences = 2))
fit <- gam(deaths ~ X - 1 + offset(log(exposure)), poisson, d, paraPen = list(X = list(P)), method = "REML")
exp(coef(fit))
"""
SPLINE_IN_R = """
fitted(gam(deaths ~ s(age, bs = "cr", k = {knots}) + offset(log(exposure)), poisson, d, method = "REML")) /
    d$exposure
"""

Work = Callable[[], ArrayLike]
Peer = tuple[str, float, ArrayLike]  # its name and version, its seconds and its answer


def has_r(package: str) -> bool:
    command = ["Rscript", "-e", f"library({package})"]
    return bool(shutil.which("Rscript")) and subprocess.run(command, capture_output=True).returncode == 0


def in_r(package: str, code: str, data: pd.DataFrame) -> Peer:
    """Run `code` on the data frame `d`. R's start and the reading of the data are not timed."""
    with tempfile.TemporaryDirectory() as folder:
        script, table = Path(folder, "work.R"), Path(folder, "data.csv")
        script.write_text(R_SCRIPT.format(package=package, code=code, repeat=REPEAT))
        data.to_csv(table, index=False)
        version, time, *answer = subprocess.check_output(["Rscript", script, table], text=True).split()
    return f"R's {package} {version}", float(time), np.array(answer, dtype=float)


def against(peer: Peer, task: str, work: Work, method: str, tolerance: float) -> Result:
    name, peer_time, answer = peer
    gap = np.abs(np.asarray(work()) / np.asarray(answer) - 1).max()
    if not gap < tolerance:
        raise AssertionError(f"{task}: the answers of mortlab and {name} differ by {gap:.2g}.")
    time = seconds(work, REPEAT)
    method += f": {duration(time)} against {duration(peer_time)}; the answers agree to {tolerance:g}"
    return Result(f"{task} against {name}", peer_time / time, "times faster", method)


def graduations() -> Iterator[Result]:
    table = ml.load("Denmark", sex="male", years=2006, ages=(30, 95), source="bundled")
    data = f"Danish men, {len(table)} ages, smoothing by REML"
    yield against(
        in_r("mgcv", WHITTAKER_IN_R, table),
        "Whittaker–Henderson curve",
        lambda: ml.graduate(table, "whittaker").mx,
        f"{data}; `gam` with the same penalty",
        1e-3,
    )
    for knots, tolerance, words in (
        (len(table), 1e-3, "a knot at each age"),
        (10, 0.05, "its default 10 knots"),
    ):
        yield against(
            in_r("mgcv", SPLINE_IN_R.format(knots=knots), table),
            "Smoothing spline",
            lambda: ml.graduate(table, "spline").mx,
            f"{data}; `gam` with {words}",
            tolerance,
        )


def lifetimes() -> pd.DataFrame:
    """Weibull lifetimes in whole days, censored at random within ten years."""
    rng = np.random.default_rng(0)
    x = rng.standard_normal((LIVES, len(COVARIATES)))
    death, lost = 3000 * rng.weibull(1.5, LIVES) * np.exp(x @ [0.3, -0.2, 0.1]), rng.uniform(0, 3650, LIVES)
    lives = pd.DataFrame(x, columns=COVARIATES)
    return lives.assign(time=np.ceil(np.minimum(death, lost)), event=(death < lost).astype(int))


def survival_tasks(lives: pd.DataFrame) -> list[tuple[str, Work, str, float]]:
    data = f"{LIVES:,} simulated lives, {lives['time'][lives['event'] == 1].nunique():,} distinct death times"
    return [
        ("Kaplan–Meier", lambda: ml.survival.kaplan_meier(lives).table["survival"], data, 1e-9),
        ("Cox regression", lambda: ml.survival.fit_cox(lives, COVARIATES).params, "the same lives", 1e-3),
        (
            "Weibull regression",
            lambda: ml.survival.fit_accelerated(lives, COVARIATES).params[COVARIATES],
            "the same lives",
            1e-3,
        ),
    ]


def survival_in_r(lives: pd.DataFrame) -> list[Peer]:
    formula = f"Surv(time, event) ~ {' + '.join(COVARIATES)}"
    codes = (
        "survfit(Surv(time, event) ~ 1, d)$surv",
        f"coef(coxph({formula}, d))",
        f"coef(survreg({formula}, d))[-1]",
    )
    return [in_r("survival", code, lives) for code in codes]


def survival_in_lifelines(lives: pd.DataFrame) -> list[Peer]:
    import lifelines

    works = (
        lambda: (
            lifelines.KaplanMeierFitter().fit(lives["time"], lives["event"]).survival_function_.iloc[1:, 0]
        ),
        lambda: lifelines.CoxPHFitter().fit(lives, "time", "event").params_,
        lambda: lifelines.WeibullAFTFitter().fit(lives, "time", "event").params_["lambda_"][COVARIATES],
    )
    return [(f"lifelines {lifelines.__version__}", seconds(work, REPEAT), work()) for work in works]


def run() -> list[Result]:
    found = {"mgcv": has_r("mgcv"), "survival": has_r("survival"), "lifelines": bool(find_spec("lifelines"))}
    if absent := [name for name, there in found.items() if not there]:
        print(f"Not installed, so left out: {', '.join(absent)}.", file=sys.stderr)
    results, lives = list(graduations()) if found["mgcv"] else [], lifetimes()
    for name, peers in (("survival", survival_in_r), ("lifelines", survival_in_lifelines)):
        if found[name]:
            tasks = zip(peers(lives), survival_tasks(lives), strict=True)
            results += [against(peer, *task) for peer, task in tasks]
    return results
