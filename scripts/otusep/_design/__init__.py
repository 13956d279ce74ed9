"""From a study as it was read to the design of a model, in memory."""
