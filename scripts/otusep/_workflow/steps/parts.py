"""Join the files of a job that was cut up. A missing or doubled part is an error."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from otusep._base.errors import InputError
from otusep._base.storage import read_arrays, read_record
from otusep._questions.separate.replicates import Draws

_REMAKE = "Delete that folder and run again."


def join_shards(shards: list[Path], pairs: int) -> dict[str, Any]:
    """Each array of the shards over all pairs, and the total of their `unconverged`."""
    joined: dict[str, Any] = {}
    seen, unconverged = np.zeros(pairs, np.uint8), 0
    for path in shards:
        shard = read_arrays(path)
        start = shard.pop("start")
        unconverged += shard.pop("unconverged")
        place = slice(start, start + len(shard["auc"]))
        if place.stop > pairs or seen[place].any():
            raise InputError(f"{path.parent}: {path.name} has doubled or foreign pairs. {_REMAKE}")
        seen[place] = 1
        for name, values in shard.items():
            if name not in joined:
                joined[name] = np.empty(pairs)
            joined[name][place] = values
    if not seen.all():
        missing = pairs - np.count_nonzero(seen)
        raise InputError(f"{shards[0].parent}: {missing:,} OTU pairs are missing. {_REMAKE}")
    return joined | {"unconverged": unconverged}


def join_batches(batches: Sequence[Path], count: int) -> Any:
    """The first `count` replicates, as `Draws` of their kind; None if there are to be none."""
    if not batches:
        return None
    joined = Draws.join([read_record(path, Draws) for path in batches], count)
    if not np.array_equal(joined.index, np.arange(count)):
        raise InputError(f"{batches[0].parent}: replicates are missing or doubled. {_REMAKE}")
    return joined
