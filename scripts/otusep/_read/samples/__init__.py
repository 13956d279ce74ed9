"""The samples: their metadata, and the matching of its ids to the table's."""
