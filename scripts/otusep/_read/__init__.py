"""Readers for abundance tables, metadata and taxonomy. `match` is the way in, `study` the result.

`formats` chooses the reader of an input, `phylogeny` adds a `tree`, and `prior` reads earlier
effects. The work is done in:

files/    from bytes to cells
tables/   from cells to a table of abundances
taxa/     the lineages and ranks of its features
samples/  the metadata, further tables and ids of its samples

A file that fits no known layout gets a setting under `input` or a refusal, not a new guess.
"""
