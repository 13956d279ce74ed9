"""Take one rank from a table that lists every rank, where each read is counted several times."""

from collections import Counter
from dataclasses import replace

import numpy as np

from otusep._errors import InputError
from otusep._read.cells import key
from otusep._read.columns import TAXID
from otusep._read.lineage import prefixed_rank, rank_at, rank_named, split_lineage
from otusep._read.study import RANKS, Notes, Table, examples, quote
from otusep._read.values import is_unassigned

_RANK_COLUMNS = ("rank", "taxrank", "taxonomylvl", "lvltype", "taxlevel", "level", "rankcode")


def one_rank(table: Table, wanted: str | None, notes: Notes) -> Table:
    column = next((name for name in table.annotations if key(name) in _RANK_COLUMNS), None)
    ranks = _ranks_in_column(table, column) if column else None
    if ranks:
        table = _with_ancestors(table, ranks)
    else:
        table = _without_strata(table, notes)
        ranks = _ranks_in_ids(table)
    if not ranks:
        if wanted:
            notes.warn(
                f"{table.name}: `input.table_rank` has no effect, since the table does not stack "
                "ranks. To sum its OTUs by rank, set `rank`."
            )
        return table
    rank = notes.detected["table_rank"] = _choose(table.name, ranks, wanted, notes)
    others = [name for name, own in zip(table.features, ranks, strict=True) if own != rank]
    notes.drop("otu", others, f"not at the rank taken from the table ({rank})")
    if unassigned := list(filter(is_unassigned, others)):
        notes.warn(f"{table.name}: left out {examples(unassigned)}: reads of no known taxon.")
    return _told_apart(table.with_features([j for j, own in enumerate(ranks) if own == rank]))


def _choose(name: str, ranks: list[str], wanted: str | None, notes: Notes) -> str:
    present = [rank for rank in (*RANKS, "strain") if rank in ranks]
    if wanted:
        rank = rank_named(wanted) or wanted
        if rank not in present:
            raise InputError(
                f"{name}: it has no rows at the rank {quote(wanted)}. Set `input.table_rank` to "
                f"one of {', '.join(present)}."
            )
        return rank
    rank = "species" if "species" in present else present[-1]
    if len(present) > 1:
        notes.warn(
            f"{name}: it stacks {len(present)} ranks, and only the {rank} rows were taken. "
            "Set `input.table_rank` to confirm that or to take another rank."
        )
    return rank


def _ranks_in_column(table: Table, column: str) -> list[str] | None:
    cells = table.annotations[column]
    if key(column) == "taxlevel":  # mothur counts from the root
        ranks = [rank_at(int(cell) - 1) if cell.isdecimal() else "other" for cell in cells]
    else:
        named = {cell: rank_named(cell) or "other" for cell in set(cells)}
        if "domain" in (named.get(code) for code in ("D", "domain", "superkingdom")):
            named.update(K="other", kingdom="other")  # a kingdom lies within a domain
        ranks = [named[cell] for cell in cells]
    return ranks if set(ranks) & set(RANKS) else None


def _with_ancestors(table: Table, ranks: list[str]) -> Table:
    """Add a column for each rank. A report lists each taxon below its ancestors."""
    if any(key(name) in ("lineage", "taxonomy", *RANKS) for name in table.annotations):
        return table
    names = next((c for n, c in table.annotations.items() if key(n) == "name"), table.features)
    is_tree = any(key(name) in ("lvltype", "taxlevel") for name in table.annotations)
    left = table.values.sum(axis=0)  # of each taxon's reads, those not yet met in a descendant
    columns: dict[str, list[str]] = {rank: [""] * len(ranks) for rank in RANKS}
    path: list[int] = []
    for j, rank in enumerate(ranks):
        if rank not in RANKS:
            continue
        # A lineage may skip a rank; the taxon last met there then has no reads left for this one.
        while path and (
            not is_tree
            or RANKS.index(ranks[path[-1]]) >= RANKS.index(rank)
            or left[path[-1]] < left[j] * (1 - 1e-9)
        ):
            path.pop()
        if path:
            left[path[-1]] -= left[j]
        path.append(j)
        for ancestor in path:
            columns[ranks[ancestor]][j] = names[ancestor]
    return replace(table, annotations=table.annotations | columns)


def _without_strata(table: Table, notes: Notes) -> Table:
    """HUMAnN follows each feature with its share in each species."""
    known = set(table.features)
    strata = {
        name
        for name in known
        for whole, _, part in [name.partition("|")]
        if whole in known and not prefixed_rank(whole)
        if part == "unclassified" or (part.startswith("g__") and ".s__" in part)
    }
    if not any("|g__" in name for name in strata):
        return table
    notes.drop("otu", sorted(strata), "one species' share of another row")
    notes.warn(f"{table.name}: left out {len(strata):,} rows that split other rows by species.")
    return table.with_features([j for j, name in enumerate(table.features) if name not in strata])


def _ranks_in_ids(table: Table) -> list[str] | None:
    """Each feature's rank, if the ids are lineages and some include the reads of others."""
    if not any("|" in name or ";" in name or "__" in name for name in table.features):
        return None
    paths = [tuple(split_lineage(name)) for name in table.features]
    prefixed = any(prefixed_rank(path[-1]) for path in paths)
    ranks = [
        prefixed_rank(path[-1]) or ("other" if prefixed else rank_at(len(path) - 1))
        for path in paths
    ]
    if len(set(ranks) - {"other"}) < 2:
        return None
    if all(len(path) == 1 for path in paths):
        return ranks if _top_rank_holds_all(table, ranks) else None
    return ranks if _parents_hold_children(table, paths) else None


def _top_rank_holds_all(table: Table, ranks: list[str]) -> bool:
    labels = np.array(ranks)
    top, *lower = (table.values @ (labels == rank).astype(float) for rank in RANKS if rank in ranks)
    return (
        bool(lower)
        and all((sums <= top * 1.001).all() for sums in lower)
        and (
            sum(sums.sum() for sums in lower) > top.sum() * 1.001
            or np.allclose(lower[0], top, rtol=1e-3)
        )
    )


def _parents_hold_children(table: Table, paths: list[tuple[str, ...]]) -> bool:
    """In a collapsed table, by contrast, a short lineage holds only the reads that stop there."""
    position = {path: j for j, path in enumerate(paths)}
    pairs = []
    for j, path in enumerate(paths):
        ancestors = (position.get(path[:depth]) for depth in range(len(path) - 1, 0, -1))
        if (parent := next((a for a in ancestors if a is not None), None)) is not None:
            pairs.append((j, parent))
    if not pairs:
        return False
    children, parents = np.array(pairs).T
    held, below = (  # by sample
        table.values @ np.isin(np.arange(len(paths)), group).astype(float)
        for group in (parents, children)
    )
    holds, widespread = np.mean(held >= 0.9 * below) > 0.9, 2 * len(pairs) >= len(paths)
    if "|" in table.features[children[0]]:  # the separator of MetaPhlAn, Kraken and LEfSe
        return bool(holds or widespread)
    return bool(holds and (widespread or held.sum() <= 1.05 * below.sum()))


def _told_apart(table: Table) -> Table:
    """Two taxa can share a name, such as the genus Bacillus of bacteria and that of insects."""
    taxids = next((c for n, c in table.annotations.items() if TAXID.fullmatch(key(n))), None)
    if taxids is None:
        return table
    counts = Counter(table.features)
    pairs = zip(table.features, taxids, strict=True)
    return replace(table, features=[f"{n} ({taxid})" if counts[n] > 1 else n for n, taxid in pairs])
