"""Figures of the taxa that differ."""

from otusep._questions.differ.figures import effects, observed, studies

FIGURES = {
    "effects": effects.effects,
    "found_abundance": observed.found,
    "study_forest": studies.forest,
    "study_effects": studies.heatmap,
}
