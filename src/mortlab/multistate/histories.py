"""Multistate histories: simulating them, and estimating constant intensities from them.

A table of histories has the columns `time` and `state`, and `id` when there are several lives. A life's
first row starts its observation and its last row ends it. A row that repeats the state before it records
that the life was still there, which is how a censored history ends. Times are those of the moves themselves,
not of survey waves at which a move was found.
"""

import warnings
from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import gammaincinv

from mortlab._core.lifetimes import column, numbers, refuse
from mortlab._core.options import check_choice, check_level, check_number, check_whole
from mortlab._core.result import Result
from mortlab._types import FloatArray
from mortlab.errors import DataError, DataWarning
from mortlab.multistate.markov import MarkovModel, Transition, check_transition, generator

__all__ = ["IntensityFit", "estimate_intensities", "simulate_histories"]

Mask = NDArray[np.bool_]
_STEPS = 2000


@dataclass(frozen=True, repr=False, eq=False)
class IntensityFit(Result):
    """Constant intensities estimated from histories.

    `table` has a row for each transition: count, holding_time, intensity, se, and lower and upper Poisson
    limits. A transition out of a state in which no time was spent has no estimate.
    """

    table: pd.DataFrame
    holding_times: pd.Series
    lives: int
    level: float = 0.95

    @property
    def params(self) -> pd.Series:
        return self.table["intensity"].copy()

    @property
    def standard_errors(self) -> pd.Series:
        return self.table["se"].copy()

    @property
    def converged(self) -> bool:
        """Always, since the estimates have a closed form."""
        return True

    @property
    def notes(self) -> tuple[str, ...]:
        held = self.table["holding_time"] > 0
        unseen = ", ".join(f"{i} → {j}" for i, j in self.table.index[held & (self.table["count"] == 0)])
        unvisited = ", ".join(dict.fromkeys(str(i) for i, _ in self.table.index[~held]))
        found = {
            f"Never seen: {unseen}. A standard error of 0 does not make a move impossible: see its upper "
            "limit.": unseen,
            f"No time was spent in {unvisited}, so no move from there has an estimate.": unvisited,
        }
        return tuple(sentence for sentence, cases in found.items() if cases)

    @property
    def model(self) -> MarkovModel:
        """The fitted model, ready to give probabilities."""
        if (unknown := self.table["intensity"].isna()).any():
            state = self.table.index[unknown][0][0]
            raise DataError(f"No time was spent in the state {state}, so its intensities have no estimate.")
        return MarkovModel(self.table["intensity"].to_dict())

    def _title(self) -> str:
        histories = f"{self.lives:,} {'history' if self.lives == 1 else 'histories'}"
        return f"Constant intensities from {histories}, {100 * self.level:g}% Poisson limits"

    def _summary(self) -> pd.DataFrame:
        names = {"count": "moves", "holding_time": "holding time", "intensity": "estimate"}
        return self.table.rename(columns=names | {"se": "standard error"})


def estimate_intensities(
    histories: pd.DataFrame, *, transitions: Iterable[Transition] | None = None, level: float = 0.95
) -> IntensityFit:
    """Section 9.6: maximum likelihood from observed moves is count / holding time, with se √count / time.

    `transitions` lists the possible (from, to) pairs; any other state or move is then an error. By default
    every move is possible out of a state in which time was spent. Each life's rows must be in order of time.
    The limits, at the confidence `level`, are those of R's `poisson.test`, which remain useful when a count
    is small or 0.
    """
    tail = (1 - check_level(level)) / 2
    time = numbers(histories, "time")
    life = pd.factorize(column(histories, "id"))[0] if "id" in histories else np.zeros(len(time), dtype=int)
    states, pairs = _state_space(column(histories, "state"), transitions)
    state = states.get_indexer(histories["state"].astype(object))
    refuse(histories, state < 0, f"is unknown: the model has {', '.join(map(str, states))}", "state")

    # A life's first row is its own predecessor, so it adds neither time nor a move.
    rows = pd.Series(np.arange(len(time)))
    previous = rows.groupby(life).shift().fillna(rows).to_numpy(dtype=int)
    origin, waited = state[previous], time - time[previous]
    moved = origin != state
    hint = "" if "id" in histories else " (several lives need an id column)"
    refuse(histories, waited < 0, f"is earlier than that life's previous row{hint}", "time")
    refuse(histories, moved & (waited == 0), "gives one life two states at once", "time")
    if not waited.any():
        raise DataError("No time was observed: a history needs a row for its start and one for its end.")

    holding = np.bincount(origin, weights=waited, minlength=len(states))
    counts = np.zeros((len(states), len(states)), dtype=int)
    np.add.at(counts, (origin[moved], state[moved]), 1)
    if pairs is None and len(states) == 1:
        raise DataError(f"Only the state {states[0]} was seen. List the possible moves with transitions=.")
    if pairs is None:
        possible = (holding > 0)[:, None] & ~np.eye(len(states), dtype=bool)
    else:
        possible = np.array([[(i, j) in pairs for j in states] for i in states])
    if (forbidden := moved & ~possible[origin, state]).any():
        refuse(histories, forbidden, f"cannot follow {states[origin[forbidden][0]]} in this model", "state")

    if _seen_at_waves(time, waited, moved, previous, holding[state] > 0):
        message = (
            "These states seem to have been seen only at intervals, as in a panel survey. Their times were "
            "taken for those of the moves, so moves between waves are missed and the intensities are too "
            "low. Give the exact times, or fit a panel model such as R's msm."
        )
        warnings.warn(message, DataWarning, stacklevel=2)

    i, j = np.nonzero(possible)
    count, exposed = counts[i, j], np.where(holding[i] > 0, holding[i], np.nan)
    columns = {
        "count": count,
        "holding_time": holding[i],
        "intensity": count / exposed,
        "se": np.sqrt(count) / exposed,
        "lower": np.where(count > 0, gammaincinv(count, tail), 0) / exposed,
        "upper": gammaincinv(count + 1, 1 - tail) / exposed,
    }
    table = pd.DataFrame(columns, pd.MultiIndex.from_arrays([states[i], states[j]], names=["from", "to"]))
    return IntensityFit(table, pd.Series(holding, states, name="holding_time"), int(life.max()) + 1, level)


def _seen_at_waves(
    time: FloatArray, waited: FloatArray, moved: Mask, previous: NDArray[np.intp], transient: Mask
) -> bool:
    """In an exact history, moves fall at all sorts of times, and only a life's last row repeats its state."""
    last = ~np.isin(np.arange(len(time)), previous[waited > 0])
    if (moves := moved.sum()) < 10:
        return False
    few_times = min(len(np.unique(each[moved].round(6))) for each in (time, waited)) <= min(3, moves / 10)
    repeats = (~moved & (waited > 0) & ~last).sum() > moves / 2
    ends_on_a_move = (moved & transient & last).sum() > max(5, (moved & transient).sum() / 2)
    return bool(few_times or repeats or ends_on_a_move)


def _state_space(
    observed: pd.Series, transitions: Iterable[Transition] | None
) -> tuple[pd.Index, list[Transition] | None]:
    if transitions is None:
        seen = pd.Index(observed.unique().tolist(), name="state")
        return seen.sort_values() if pd.api.types.is_numeric_dtype(seen) else seen, None
    if not isinstance(transitions, Iterable) or not (pairs := list(transitions)):
        raise DataError(f"transitions must be a list of (from, to) pairs, not {transitions!r}.")
    for pair in pairs:
        check_transition(pair)
    return pd.Index([state for pair in pairs for state in pair], name="state").unique(), pairs


def simulate_histories(
    model: MarkovModel, start: Hashable, *, duration: float, lives: int = 1, age: float = 0, seed: int = 0
) -> pd.DataFrame:
    """Follow lives from `start` at `age` until `duration` has passed or they are absorbed.

    The `time` column is age. Constant intensities are simulated exactly. Others are held at their midpoint
    values over 2,000 equal steps.
    """
    if not isinstance(model, MarkovModel):
        raise DataError(f"Expected a MarkovModel, got {type(model).__name__}.")
    check_choice("start", start, model.states)
    check_whole("lives", lives, 1)
    check_whole("seed", seed, 0)
    end = check_number("age", age) + check_number("duration", duration, above=0)
    edges = np.linspace(age, end, 2 if model.homogeneous else _STEPS + 1)
    rates = np.maximum([*map(generator(model), (edges[:-1] + edges[1:]) / 2)], 0)
    leaving = np.cumsum(rates.sum(axis=2) * np.diff(edges)[:, None], axis=0)
    cumulative = np.vstack([np.zeros(len(model.states)), leaving]).T
    origins = {origin for origin, _ in model.intensities}
    transient = np.array([state in origins for state in model.states])

    rng = np.random.default_rng(seed)
    life, time = np.arange(1, lives + 1), np.full(lives, edges[0])
    state = np.full(lives, model.states.index(start))
    rows = [(life, time, state)]
    while (going := transient[state] & (time < end)).any():
        life = life[going]
        time, state = _next_moves(time[going], state[going], edges, rates, cumulative, rng)
        rows.append((life, time, state))
    life, time, state = map(np.concatenate, zip(*rows, strict=True))
    table = pd.DataFrame({"id": life, "time": time, "state": pd.Series(model.states).to_numpy()[state]})
    return table.sort_values("id", kind="stable", ignore_index=True)


def _next_moves(
    time: FloatArray,
    state: NDArray[np.intp],
    edges: FloatArray,
    rates: FloatArray,
    cumulative: FloatArray,
    rng: np.random.Generator,
) -> tuple[FloatArray, NDArray[np.intp]]:
    """A life moves once its cumulative intensity of leaving has grown by a standard exponential draw."""
    new_time, new_state = np.full(time.size, edges[-1]), state.copy()
    for origin in np.unique(state):
        here, total = np.flatnonzero(state == origin), cumulative[origin]
        target = np.interp(time[here], edges, total) + rng.exponential(size=here.size)
        here, target = here[target < total[-1]], target[target < total[-1]]
        step = np.searchsorted(total, target, "right") - 1
        shares = rates[step, origin].cumsum(axis=1)
        new_time[here] = edges[step] + (target - total[step]) / shares[:, -1]
        new_state[here] = (shares <= rng.random((here.size, 1)) * shares[:, -1:]).sum(axis=1)
    return new_time, new_state
