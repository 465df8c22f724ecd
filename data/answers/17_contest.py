"""The answers to the exercises of notebook 17. Each argument is the lesson's variable of that name."""

import pandas as pd

import mortlab as ml
from mortlab.compendium.in_notebook.answers import exercise


def price(national, factor, pension_age, interest):
    rates = factor * national["deaths"] / national["exposure"]
    basis = pd.DataFrame({"age": national["age"], "mx": rates})
    return ml.annuity(basis, pension_age, interest, until=national["age"].max() + 1)["value"].item()


@exercise(2, hint="Divide the annuity at the wrong rates by that at the right ones, and subtract 1.")
def my_error(national, pension_age, interest):
    return price(national, 1.1, pension_age, interest) / price(national, 1, pension_age, interest) - 1


@my_error.route
def from_more_deaths(national, annuity, crude):
    heavier = national.assign(deaths=1.1 * national["deaths"])
    return annuity(crude(heavier)) / annuity(crude(national)) - 1


@my_error.mistake
def upside_down(national, pension_age, interest):
    """Higher mortality makes an annuity cheaper. The right value goes below the line."""
    return price(national, 1, pension_age, interest) / price(national, 1.1, pension_age, interest) - 1


def gaps(results, played):
    scores = results["rates"].xs(max(played))
    return scores["log-cubic"] - scores["gamma"]


@exercise(3, hint="Put the two methods' scores side by side, with a row for each portfolio.")
def my_wins(results, played):
    return int((gaps(results, played) > 0).sum())


@my_wins.route
def by_the_winners(results, played):
    paired = results["rates"].xs(max(played)).unstack("method")[["gamma", "log-cubic"]]
    return list(paired.idxmin(axis=1)).count("gamma")


@my_wins.mistake
def the_losses(results, played):
    """Those are its losses: a smaller error is better."""
    return int((gaps(results, played) < 0).sum())
