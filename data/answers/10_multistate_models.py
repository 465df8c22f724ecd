"""The answers to the exercises of notebook 10. Each argument is the lesson's variable of that name."""

import numpy as np

import mortlab as ml
from mortlab.compendium.in_notebook.answers import exercise


@exercise(2, hint="A stay in state i lasts on average −1 / M[i, i].")
def my_expectations(jumps, leaving):
    healthy, ill = np.linalg.solve(np.eye(2) - jumps[:, :2], 1 / leaving)
    return {"healthy": healthy, "ill": ill}


@my_expectations.route
def as_areas(constant, mortality):
    t = np.linspace(0, 15 / mortality, 2001)
    return [np.trapezoid(1 - constant.occupancy(start, t)["dead"], t) for start in ("healthy", "ill")]


@my_expectations.mistake
def first_stays(leaving):
    """These are the first stays alone. Add the life that is left after the first move."""
    return 1 / leaving


@my_expectations.mistake
def transposed(M):
    """Each equation is a row of M, not a column."""
    return np.linalg.solve(-M[:2, :2].T, [1, 1])


@exercise(3, hint="Use section 8.8.3: the total intensity changes too.", printed="0.0640, 0.0659")
def my_risks(causes):
    totals = {"before": sum(causes.values()), "after": causes["cancer"] + causes["other"]}
    return {when: causes["cancer"] / mu * -np.expm1(-12 * mu) for when, mu in totals.items()}


@my_risks.route
def by_the_solver(decrements, causes):
    spared = ml.multistate.MarkovModel({("alive", cause): causes[cause] for cause in ("cancer", "other")})
    return [model.transition_matrix(12).loc["alive", "cancer"] for model in (decrements, spared)]


@my_risks.mistake
def cancer_alone(causes):
    """That treats cancer as the only cause. Those who die of another cannot die of it."""
    return [-np.expm1(-12 * causes["cancer"])] * 2


@exercise(4, hint="Divide the time spent there by the number of moves out.", printed="0.430")
def my_stay(fit):
    return 1 / fit.params[2].sum()


@my_stay.route
def from_the_totals(fit):
    return fit.holding_times[2] / fit.table.loc[2, "count"].sum()


@my_stay.mistake
def plain_mean(origin, stay):
    """One of the stays has not ended, so it adds time but no move."""
    return stay[origin == 2].mean()


@my_stay.mistake
def ended_stays(origin, target, stay):
    """The stay that has not ended counts too, for its time."""
    return stay[(origin == 2) & (target != 2)].mean()
