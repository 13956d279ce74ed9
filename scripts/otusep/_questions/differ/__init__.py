"""Which taxa differ, and by how much. `taxa.associate` is the way in."""
