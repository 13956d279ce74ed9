"""Figures of the taxa that differ."""

from otusep._questions.differ.figures import effects, observed, studies, two_way

FIGURES = {
    "effects": effects.effects,
    "time_course": two_way.time_course,
    "by_factor": two_way.by_factor,
    "found_abundance": observed.found,
    "study_forest": studies.forest,
    "study_effects": studies.heatmap,
}
