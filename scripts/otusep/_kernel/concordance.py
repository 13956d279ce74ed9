"""Count the comparisons that each pair's score gets right, given its coefficients.

Scores become whole numbers in double precision, with the sample's number in the lowest bits, and
are sorted with a pair in each lane. Keys next to each other are tied, as in `buckets`. Then,
by rising score, each sample marks its slot in a row of bits, and counts the marks below a limit.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from otusep._jit import entry, inline, inner
from otusep._kernel.network import sort_columns
from otusep._kernel.newton import tied_scores
from otusep._kernel.simd import (
    DOUBLE_LANES,
    KEY_LANES,
    aligned,
    count_bits,
    largest,
    load,
    load_column,
    smallest,
    splat,
    store,
    vmax,
    vmin,
)
from otusep._records import Floats, Ints

_LARGEST_KEY = 2.0**51  # below twice this, halves are exact
_ROUNDER = 1.5 * 2.0**52  # adding this rounds to a whole number, of either sign
_ONE: Any = np.uint64(1)
_WORD: Any = np.uint64(64)


class Rivals(NamedTuple):
    """A member is compared with those whose slot is below its limit."""

    slots: NDArray[np.uint32]
    limits: NDArray[np.uint32]


class Tally(NamedTuple):
    """Data and working memory. Members are the samples, each as often as it was drawn."""

    members: NDArray[np.uint32]  # their rows
    later: Rivals  # those that should score lower
    earlier: Rivals  # those that should score higher
    bits: int  # how many of a key's bits hold the member's number
    keys: Floats  # (lanes, n)
    columns: Floats  # (a power of two, lanes): the members' keys, to be sorted
    order: NDArray[np.int32]  # (members, lanes): by rising score; see `_set_order`
    marks: NDArray[np.uint64]  # a bit for each slot
    before: NDArray[np.int32]  # for each word of `marks`, how many bits are set in earlier ones
    words: NDArray[np.int32]  # 0, 1, 2, …
    twice: Ints  # for each member: twice its rivals that score lower, plus those tied


@inline
def _set_keys(
    logs: Floats, basis: Floats, one: int, other: int, beta: Floats, bits: int, keys: Floats
) -> None:
    low, high = splat(keys, np.inf), splat(keys, -np.inf)
    for i in range(0, len(keys), DOUBLE_LANES):
        score = (load(logs, (one, i)) - load(logs, (other, i))) * beta[-1]
        for a in range(len(basis)):
            score += load(basis, (a, i)) * beta[a]
        store(keys, i, score)
        low, high = vmin(low, score), vmax(high, score)
    bottom, unit = smallest(low), float(1 << bits)
    scale = min(unit / tied_scores(abs(beta[-1])), _LARGEST_KEY / (largest(high) - bottom))
    rounder = _ROUNDER * unit
    for i in range(0, len(keys), DOUBLE_LANES):
        store(keys, i, (load(keys, i) - bottom) * scale + rounder - rounder)


@inline
def _marked_below(tally: Tally, limit: Any) -> int:
    word, lower = limit // _WORD, (_ONE << limit % _WORD) - _ONE
    return tally.before[word] + count_bits(tally.marks[word] & lower)


@inline
def _set_order(tally: Tally) -> None:
    """Keep of each sorted key its member, and whether the next key is tied with it.

    Above the member's bits goes the gap to the next score: 0 or 1 for a tie, otherwise 2.
    """
    unit = float(1 << tally.bits)
    shift, rounder = (unit - 1) / 2, _ROUNDER * unit
    following = splat(tally.columns, np.inf)
    for row in range(len(tally.members) - 1, -1, -1):
        key = load(tally.columns, (row, 0))
        score = key - shift + rounder - rounder
        store(tally.order, (row, 0), key - score + vmin(following - score, 2 * unit))
        following = score


@inline
def _mark(tally: Tally, slot: Any, head: Any) -> Any:
    """`head` is the start of `before`, handed on so that it need not be read back."""
    word = slot // _WORD
    tally.marks[word] |= _ONE << slot % _WORD
    head -= load(tally.words, 0) > word
    store(tally.before, 0, head)
    i = KEY_LANES
    while i < len(tally.before):
        store(tally.before, i, load(tally.before, i) - (load(tally.words, i) > word))
        i += KEY_LANES
    return head


@inner
def _count(tally: Tally, rivals: Rivals, lane: int) -> int:
    """Fill in `twice` for one lane of `order`, and return its sum."""
    for word in range(len(tally.marks)):
        tally.marks[word] = tally.before[word] = 0
    order, head = tally.order[:, lane], splat(tally.before, 0)
    mask, untied = np.uint64((1 << tally.bits) - 1), 2 << tally.bits
    row, count = np.uint64(0), 0
    while row < np.uint64(len(order)):
        if order[row] >= untied:
            member = np.uint64(order[row]) & mask
            twice = tally.twice[member] = 2 * _marked_below(tally, rivals.limits[member])
            head = _mark(tally, rivals.slots[member], head)
            row, count = row + _ONE, count + twice
            continue
        start, tied = row, True
        while tied:
            member, tied = np.uint64(order[row]) & mask, order[row] < untied
            tally.twice[member] = _marked_below(tally, rivals.limits[member])
            row += _ONE
        for at in range(start, row):
            head = _mark(tally, rivals.slots[np.uint64(order[at]) & mask], head)
        for at in range(start, row):
            member = np.uint64(order[at]) & mask
            tally.twice[member] += _marked_below(tally, rivals.limits[member])
            count += tally.twice[member]
    return count


@entry
def count_concordant(
    tally: Tally,
    logs: Floats,
    basis: Floats,
    first: Ints,
    second: Ints,
    beta: Floats,
    by_pair: Ints,
    by_sample: Floats,
) -> None:
    """Twice the comparisons that are right, ties counting ½: in all, and for each sample if
    `by_sample` (pairs, n) has rows."""
    members = tally.members
    for batch in range(0, len(first), DOUBLE_LANES):
        used = min(DOUBLE_LANES, len(first) - batch)
        for pair in range(batch, batch + used):
            keys = tally.keys[pair - batch]
            _set_keys(logs, basis, first[pair], second[pair], beta[pair], tally.bits, keys)
        for member in range(len(members)):
            column = load_column(tally.keys, np.int64(members[member]))
            store(tally.columns, (member, 0), column + member)
        sort_columns(tally.columns, len(members))
        _set_order(tally)
        for pair in range(batch, batch + used):
            by_pair[pair] = _count(tally, tally.later, pair - batch)
            if len(by_sample):
                for member in range(len(members)):
                    by_sample[pair, members[member]] += tally.twice[member]
                _count(tally, tally.earlier, pair - batch)
                for member in range(len(members)):
                    higher = 2 * tally.earlier.limits[member] - tally.twice[member]
                    by_sample[pair, members[member]] += higher


def allocate(stage: Ints, leads: NDArray[np.bool_], copies: Ints, padded: int) -> Tally:
    """For rows by falling stage. A row that leads is compared with those of later stages."""
    members = np.repeat(np.arange(len(stage), dtype=np.uint32), copies)
    n, stage, leads = len(members), stage[members], leads[members]
    later = np.arange(n), np.searchsorted(-stage, -stage) * leads
    slots = np.where(leads, leads.sum() - np.cumsum(leads), n)  # no limit is above n
    earlier = slots, np.searchsorted(stage[leads][::-1], stage)
    bits, words = max(3, (n - 1).bit_length()), KEY_LANES * (n // (64 * KEY_LANES) + 1)
    return Tally(
        members=members,
        later=Rivals(*np.array(later, np.uint32)),
        earlier=Rivals(*np.array(earlier, np.uint32)),
        bits=bits,
        keys=aligned(np.zeros((DOUBLE_LANES, padded))),
        columns=aligned(np.full((2**bits, DOUBLE_LANES), 2.0**60)),
        order=aligned(np.zeros((n, DOUBLE_LANES)), np.int32),
        marks=np.zeros(words, np.uint64),
        before=aligned(np.zeros(words), np.int32),
        words=aligned(np.arange(words), np.int32),
        twice=np.zeros(n, np.int64),
    )
