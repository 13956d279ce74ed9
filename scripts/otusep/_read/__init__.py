"""Readers for abundance tables, metadata and taxonomy."""
