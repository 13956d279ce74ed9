"""From cells to a table of abundances.

`header` finds the column names. Then `wide_table` (with `layouts`, `orientation` and `variables`),
`long_table` or `profiles` fills a `matrix`, and `values` decides what the numbers are.
"""
