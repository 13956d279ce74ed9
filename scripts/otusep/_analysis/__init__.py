"""Prepare a study and check it, and join it with a model into what a question takes."""
