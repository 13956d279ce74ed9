"""Figures of the taxa that differ."""

from otusep._questions.differ.figures import effects, observed, studies

FIGURES = {
    "effects": effects.effects,
    "time_course": observed.time_course,
    "by_factor": observed.by_factor,
    "found_abundance": observed.found,
    "heatmap": observed.clustered_samples,
    "other_effects": effects.other_effects,
    "study_forest": studies.forest,
    "study_effects": studies.by_study,
}
