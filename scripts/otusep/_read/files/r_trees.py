"""Take ape's trees out of R objects: alone, in a phyloseq object or in a mia experiment."""

from dataclasses import replace

import numpy as np
from rdata.parser import RObject

from otusep._base.errors import InputError
from otusep._read.files.r_parser import load_objects, refusing_damage
from otusep._read.files.r_values import as_texts, list_classes, list_members, read_frame, read_slots
from otusep._read.files.source import Source, check_tips
from otusep._read.study import Notes
from otusep._read.tree import Tree


def read_r_tree(source: Source, encoding: str | None, notes: Notes) -> Tree:
    with refusing_damage(source.name):
        objects = load_objects(source, encoding, notes).values()
        trees = [tree for item in objects if (tree := find_tree(source.name, item))]
    if len(trees) != 1:
        raise InputError(
            f"{source.name}: it holds {len(trees) or 'no'} trees. Write the one to use with "
            "ape's write.tree()."
        )
    check_tips(source.name, len(trees[0].tips))
    return trees[0]


def find_tree(name: str, item: RObject, features: list[str] | None = None) -> Tree | None:
    """Find the object's tree, if it has exactly one.

    An experiment links each of its `features` to a tip, whose own name may differ.
    """
    own = read_slots(item)
    if "phylo" in list_classes(item):
        return _read_phylo(name, item)
    if "phy_tree" in own:
        return _read_phylo(name, own["phy_tree"])
    if "rowTree" not in own or "rowLinks" not in own or len(own["rowTree"].value) != 1:
        return None
    tree, links = _read_phylo(name, own["rowTree"].value[0]), read_frame(own["rowLinks"])
    linked = dict(zip(dict(links.columns)["nodeLab"], features or links.ids, strict=False))
    return replace(tree, names=[tip and linked.get(tip, tip) for tip in tree.names])


def _read_phylo(name: str, item: RObject) -> Tree:
    parts = dict(list_members(item))
    edges = np.asarray(parts["edge"].value, dtype=int).reshape(2, -1).T - 1
    lengths = np.full(len(edges), np.nan)
    if "edge.length" in parts and parts["edge.length"].value is not None:
        lengths = np.ma.filled(parts["edge.length"].value.astype(float), np.nan)
    tree = Tree.of_edges(edges, lengths, as_texts(parts["tip.label"]), name)
    return replace(tree, is_rooted="root.edge" in parts)
