"""Figures of the separable set."""
