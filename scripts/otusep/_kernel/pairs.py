"""The compiled loop over OTU pairs: fit, score in double precision, rank."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from otusep._jit import entry, inline, inner
from otusep._kernel.fitting import Workspace, copy, fit_covariates, fit_pair, resolution, set_ratio
from otusep._kernel.logit import Fit, exponentiate
from otusep._kernel.ranks import add_placements, deal, quantise, share_above
from otusep._kernel.simd import lanes, load, rough_log2, splat, store
from otusep._kernel.unadjusted import Batch, enter, settle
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
    for i in range(0, x.shape[1], lanes(x)):
        if others == 1:
            logit = splat(x, 0)
            for a in range(1, x.shape[0]):
                logit += load(x, (a, i)) * fit.beta[a]
            store(scores, (0, i), logit)
            continue
        reference = exponentiate(x, fit.beta, parts, i)
        # Sum the other classes from both ends: subtracting one from the total would cancel.
        before = reference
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
    batched = len(exact.x) == 2 and len(out.beta) == 0  # no covariates, and the AUC alone
    if not frozen:
        fit_covariates(exact, work.start)
    for pair in range(len(first)):
        scale = set_ratio(work, first[pair], second[pair], not frozen)
        if frozen:
            copy(out.beta[pair], exact.beta)
        else:
            out.converged[pair] = fit_pair(
                work, batched and len(exact.target) == 1, len(out.beta) > 0
            )
            for r in range(len(exact.beta) if len(out.beta) else 0):
                out.beta[pair, r] = exact.beta[r] * (scale if r >= slopes else 1.0)
        if batched:
            lane = pair % len(batch.slopes)
            enter(work, batch, lane, scale)
            if lane == len(batch.slopes) - 1 or pair == len(first) - 1:
                settle(work.ranks, batch, out.auc[pair - lane : pair + 1])
        else:
            _score(exact, work.scores)
            out.auc[pair] = _rank(work, resolution(exact, scale), out, pair)
