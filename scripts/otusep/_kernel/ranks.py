"""Score each pair's samples in double precision, and count how the classes are ordered.

For the AUC alone, scores become 32-bit keys whose lowest bits hold the class. Keys that are
otherwise next to each other are tied, which, unlike rounding, has no boundary for rounding noise
to fall across. Placements need to know each sample, and take the wider keys of `network`.
"""

from typing import Any, NamedTuple

import numpy as np

from otusep._base.records import Floats, Ints
from otusep._kernel import network
from otusep._kernel.jit import entry, inner
from otusep._kernel.logit import CHUNK, exponentiate, set_logits
from otusep._kernel.network import Order, extremes, set_order, sort_columns
from otusep._kernel.ratios import Lanes, by_lane, load_ratios
from otusep._kernel.simd import (
    LANES,
    TILE,
    as_doubles,
    as_keys,
    load,
    rough_log2,
    splat,
    store,
    vmin,
    where,
)

_REACH = 2**31 - 128  # keys stay within ± this
MOST_SAMPLES = 2**16  # for 32-bit counts


class Ranking(NamedTuple):
    """Working memory. Each class has a list of scores: the lower, the likelier the class."""

    beta: Lanes  # (u,)
    z: Lanes  # (n,)
    parts: Lanes  # as in `logit.Model`
    scores: Lanes  # (lists, n); of two classes only the first has one
    keys: Lanes  # (a power of two,); rows past the samples hold the largest key
    placed: Lanes  # (members,): each one's lead in one list, by rising score
    totals: Lanes  # (n + C,): each sample's in all lists; then their mean in each class


class Units(NamedTuple):
    """The samples, by subject."""

    rows: Ints
    labels: Ints
    weights: Floats  # of a sample's deviation from its class
    last: Floats  # 1 for a subject's last sample, otherwise 0


@inner
def _score(table: Floats, z: Lanes, beta: Lanes, parts: Lanes, scores: Lanes) -> None:
    """The log odds against each class, which keep their order where probabilities saturate."""
    classes = len(parts) - 1
    for at in range(0, len(table), CHUNK):
        x = table[at : at + CHUNK]
        peak = set_logits(x, z[at:], beta, parts)
        if classes == 2:
            for i in range(len(x)):
                store(scores, (0, at + i, 0), load(parts, (0, i, 0)))
            continue
        exponentiate(parts, len(x), peak)
        for k in range(classes):
            # Subtracting a class from the total would cancel, so the others are summed.
            rest = parts[(k + 1) % classes]
            for d in range(k + 2, k + classes - 1):
                for i in range(len(x)):
                    store(
                        parts,
                        (classes, i, 0),
                        load(rest, (i, 0)) + load(parts, (d % classes, i, 0)),
                    )
                rest = parts[classes]
            last, out = parts[(k + classes - 1) % classes], scores[(k + 1) % classes]
            for i in range(len(x)):
                odds = (load(rest, (i, 0)) + load(last, (i, 0))) / load(parts, (k, i, 0))
                store(out, (at + i, 0), rough_log2(odds))


@inner
def _lead(keys: Lanes, n: int, mask: int, c: int, d: int) -> Any:
    """How much more often class d is above class c than below it."""
    lead = seen_c = seen_d = under_c = under_d = splat(keys, 0)
    reach = load(keys, (0, 0))
    for row in range(n):
        key = load(keys, (row, 0))
        under_c, under_d = where(key, reach, seen_c, under_c), where(key, reach, seen_d, under_d)
        is_c, is_d = key & mask == c, key & mask == d
        lead += (is_d & under_c) - (is_c & under_d)
        seen_c -= is_c
        seen_d -= is_d
        reach = (key | mask) + (mask + 1)
    return as_doubles(lead)


@inner
def _place(order: Lanes, bits: int, shift: int, sizes: Ints, c: int, d: int, placed: Lanes) -> Any:
    """As `_lead`. Adds each sample's own lead, as a share of the other class, to `placed`."""
    n, lead, mask, tied = len(order), splat(placed, 0), (1 << bits) - (1 << shift), (2 << bits) - 1
    for upward in range(2):
        sign = 2 * upward - 1
        for_c, for_d = -sign / sizes[d], sign / sizes[c]
        seen_c = seen_d = under_c = under_d = splat(order, 0)
        for count in range(n):
            row = count if upward else n - 1 - count
            label, gap = load(order, (row, 0)) & mask, load(order, (max(row - upward, 0), 0))
            under_c, under_d = where(gap, tied, seen_c, under_c), where(gap, tied, seen_d, under_d)
            is_c, is_d = label == c << shift, label == d << shift
            of_c, of_d = as_doubles(is_c & under_d), as_doubles(is_d & under_c)
            store(placed, (row, 0), load(placed, (row, 0)) + of_c * for_c + of_d * for_d)
            lead += of_d * sign
            seen_c -= is_c
            seen_d -= is_d
    return lead


@inner
def _variance(totals: Lanes, sizes: Ints, units: Units) -> Any:
    """`Classes.variance`, while the placements are still in the cache."""
    rows, labels, weights, last = units
    means, subject = totals[len(totals) - len(sizes) :], splat(totals, 0)
    for i in range(len(rows)):
        store(means, (labels[i], 0), load(means, (labels[i], 0)) + load(totals, (rows[i], 0)))
    for c in range(len(sizes)):
        store(means, (c, 0), load(means, (c, 0)) / sizes[c])
    variance = subject
    for i in range(len(rows)):
        subject += (load(totals, (rows[i], 0)) - load(means, (labels[i], 0))) * weights[i]
        variance, subject = variance + subject * subject * last[i], subject * (1 - last[i])
    return variance


@entry
def rank_classes(
    ranking: Ranking,
    wide: Order,
    table: Floats,
    sizes: Ints,
    shift: int,
    units: Units,
    logs: Floats,
    pairs: Ints,
    beta: Floats,
    tied: Floats,
    leads: Floats,
    more: Floats,
) -> None:
    """Fill in `leads` (lists, C, pairs), and any rows of `more`: with `units` one, the variance,
    and otherwise each sample's total lead.

    A tag of `wide` is a sample's row, and from bit `shift` on its class.
    """
    own, z, parts, scores, keys, placed, totals = ranking
    members, tags, n, mask = (
        wide.members,
        wide.tags,
        len(wide.members),
        (1 << wide.bits - shift) - 1,
    )
    for batch in range(0, pairs.shape[1], LANES):
        load_ratios(logs, pairs, batch, z)
        for r in range(len(own)):
            store(own, (r, 0), load(beta, (r, batch)))
        _score(table, z, own, parts, scores)
        for i in range(len(totals) if len(more) else 0):
            store(totals, (i, 0), splat(totals, 0))
        for c in range(len(scores)):
            low, high = extremes(scores[c])
            scale = vmin(
                (1 if len(more) else mask + 1) / load(tied, batch), 2 * _REACH / (high - low)
            )
            if len(more):
                for i in range(scores.shape[1]):
                    key = as_keys((load(scores, (c, i, 0)) - low) * scale - _REACH)
                    store(scores, (c, i, 0), as_doubles(key))
                set_order(wide, scores[c], splat(scores, 1))
                for row in range(n):
                    store(placed, (row, 0), splat(placed, 0))
            else:
                for row in range(n):
                    key = as_keys((load(scores, (c, members[row], 0)) - low) * scale - _REACH)
                    store(keys, (row, 0), key & ~mask | tags[row] >> shift)
                sort_columns(keys, n)
            for d in range(len(sizes)):
                if d != c and len(more):
                    lead = _place(wide.order, wide.bits, shift, sizes, c, d, placed)
                    store(leads, (c, d, batch), lead)
                elif d != c:
                    store(leads, (c, d, batch), _lead(keys, n, mask, c, d))
            sample = np.uint64((1 << shift) - 1)
            for row in range(n if len(more) else 0):
                for lane in range(LANES):
                    totals[np.uint64(wide.order[row, lane]) & sample, lane] += placed[row, lane]
        if len(units.rows):
            store(totals, (0, 0), _variance(totals, sizes, units))
        for i in range(len(more)):
            store(more, (i, batch), load(totals, (i, 0)))


def allocate(unknowns: int, labels: Ints, copies: Ints) -> tuple[Ranking, Order, int]:
    """Working memory, and the `shift`."""
    n, classes = len(labels), int(labels.max()) + 1
    members, shift = np.repeat(np.arange(n), copies), (n - 1).bit_length()
    wide = network.allocate(members, (labels << shift | np.arange(n))[members])
    keys = by_lane(len(wide.keys), dtype=np.int32)
    keys[:] = np.iinfo(np.int32).max
    memory = by_lane(unknowns), by_lane(n + -n % TILE), by_lane(classes + 1, CHUNK)
    scores = by_lane(classes if classes > 2 else 1, n)
    return Ranking(*memory, scores, keys, by_lane(len(members)), by_lane(n + classes)), wide, shift
