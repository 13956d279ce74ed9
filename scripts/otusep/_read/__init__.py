"""Readers for abundance tables, metadata and taxonomy. `match` is the way in, `study` the result.

From bytes to cells:   source, formats, then text, workbook, biom_file or r_objects
From cells to a table: cells, header, then wide_table (layouts, orientation, variables) or
                       long_table; matrix
What the table means:  stacked (ranked_rows), values, lineage, taxonomy
Its samples:           metadata, ids (id_parts)
"""
