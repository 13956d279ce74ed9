"""Which small set of taxa separates, and how sure that is: sections 2 to 5 and 7 of the method."""
