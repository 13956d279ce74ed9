"""The compiled loop over OTU pairs: fit, score in double precision, rank."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from otusep._jit import entry, inline, inner
from otusep._kernel.batch import Batch, enter, settle
from otusep._kernel.fitting import Workspace, copy, fit_covariates, fit_pair, resolution, set_ratio
from otusep._kernel.logit import Fit, exponentiate, logit_of, round_beta
from otusep._kernel.ranks import add_placements, deal, quantise, share_above
from otusep._kernel.simd import KEY_LANES, lanes, load, rough_log2, splat, store
from otusep._kernel.unadjusted import enter_by_slope
from otusep._records import Floats, Ints


class Output(NamedTuple):
    """A row for each pair. The last three have no rows unless details are wanted."""

    auc: Floats
    converged: NDArray[np.bool_]
    beta: Floats  # (pairs, pK), the slopes per unit of log-ratio
    directed: Floats  # (pairs, C, C): Â(c|d)
    placements: Floats  # (pairs, n): each row's sum of placements


@inner
def _score(fit: Fit, scores: Floats) -> None:
    """The log odds against each class, which keep their order where probabilities saturate."""
    x, others, parts = fit.x, len(fit.target), fit.probability
    if others == 1:
        round_beta(fit)
        for i in range(0, x.shape[1], lanes(x)):
            store(scores, (0, i), logit_of(fit, others - 1, i))
        return
    exponentiate(fit)
    for i in range(0, x.shape[1], lanes(x)):
        # Sum the other classes from both ends: subtracting one from the total would cancel.
        reference = before = load(parts, (others, i))
        for k in range(others):
            store(scores, (k + 1, i), before)
            before += load(parts, (k, i))
        after = splat(x, 0)
        for k in range(others - 1, -1, -1):
            own = load(parts, (k, i))
            store(scores, (k + 1, i), rough_log2((load(scores, (k + 1, i)) + after) / own))
            after += own
        store(scores, (0, i), rough_log2(after / reference))


@inline
def _rank(work: Workspace, tied: float, out: Output, pair: int) -> float:
    """The Hand–Till AUC of the current scores, with its details if `out` has room for them."""
    ranks, classes = work.ranks, len(work.scores)
    scored = classes if classes > 2 else 1  # with two classes, Â(0|1) is Â(1|0)
    auc = 0.0
    for c in range(scored):
        quantise(work.scores, c, tied, ranks.keys)
        deal(ranks, c)
        for d in range(classes):
            if d != c:
                share = share_above(ranks, c, d)
                auc += share
                if len(out.beta):
                    out.directed[pair, c, d] = share
                    add_placements(ranks, c, d, True, out.placements[pair])
        for d in range(classes if len(out.beta) else 0):
            if d != c:
                deal(ranks, d)
                add_placements(ranks, d, c, False, out.placements[pair])
    return auc / (scored * (classes - 1))


@entry
def screen(
    work: Workspace, batch: Batch, first: Ints, second: Ints, frozen: bool, out: Output
) -> None:
    """Score each pair, after fitting it or, if `frozen`, with the coefficients in `out.beta`."""
    exact = work.exact
    slopes = len(exact.beta) - len(exact.target)
    detailed = len(out.beta) > 0
    batched = len(batch.keys) > 0 and not detailed
    by_slope = batched and len(exact.x) == 2
    if not frozen:
        fit_covariates(exact, work.start)
    for pair in range(len(first)):
        scale = set_ratio(work, first[pair], second[pair], not frozen)
        if frozen:
            copy(out.beta[pair], exact.beta)
        else:
            out.converged[pair] = fit_pair(work, by_slope and len(exact.target) == 1, detailed)
            for r in range(len(exact.beta) if detailed else 0):
                out.beta[pair, r] = exact.beta[r] * (scale if r >= slopes else 1.0)
        lane, tied = pair % KEY_LANES, resolution(exact, scale)
        if by_slope:
            enter_by_slope(work, batch, lane, scale)
        else:
            _score(exact, work.scores)
            for c in range(len(batch.keys) if batched else 0):
                enter(batch, c, lane, work.scores, c, tied)
        if not batched:
            out.auc[pair] = _rank(work, tied, out, pair)
        elif lane == KEY_LANES - 1 or pair == len(first) - 1:
            settle(work.ranks, batch, out.auc[pair - lane : pair + 1])
