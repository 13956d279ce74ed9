"""From bytes to cells.

`source` unpacks a file and tells its kind. `text` and `workbook` give rows of `cells`;
`biom_file` and `r_objects` give a finished table, since their formats say what is what.
The last works on what `r_parser` and `r_values` make of R's bytes.
`data_frames` takes what a Python caller gives in place of a file.
"""
