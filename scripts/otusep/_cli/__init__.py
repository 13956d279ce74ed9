"""The `otusep` command: `init`, `run` and `predict`."""
