"""The config: its schema's loader, and the rules that a schema cannot state."""
