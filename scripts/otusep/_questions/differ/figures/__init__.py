"""Figures of the taxa that differ."""
