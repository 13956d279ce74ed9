"""From a study as it was read to a prepared table. Nothing here knows of a model."""
