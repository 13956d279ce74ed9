"""What a table's features are: their lineages, and one rank from a table that stacks several."""
