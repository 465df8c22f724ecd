"""The answers to the exercises of notebook 06. Each argument is the lesson's variable of that name."""

import numpy as np
from scipy import special

import mortlab as ml
from mortlab.compendium.in_notebook.answers import exercise


@exercise(1, hint="Scale each row with special.softmax, then add up the diagonal.")
def my_df(graduate, start):
    return graduate(bandwidth=0.005, sensitivity=start.sensitivity).effective_df


@my_df.route
def from_the_rows(log_kernel, known):
    return np.trace([special.softmax(log_kernel(x, h=0.005)[known]) for x in known])


@my_df.mistake
def at_the_start(start):
    """That is at the default bandwidth of `log_kernel`. Give it h."""
    return start.effective_df


@exercise(3, hint="Deaths are exposure times q.")
def my_excess(graduate):
    totals = ml.summary(graduate(bandwidth=0.1))["value"]
    return totals["fitted deaths"] - totals["observed deaths"]


@my_excess.route
def from_the_residuals(graduate):
    return -graduate(bandwidth=0.1).residuals("response").sum()


@my_excess.mistake
def of_the_rates(graduate):
    """That adds up rates, not deaths."""
    wide = graduate(bandwidth=0.1)
    return (wide.qx - wide.observed).sum()
