"""Figures of the predictor."""
