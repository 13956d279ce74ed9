"""The community's figures, those that a paper usually has first."""

from collections.abc import Callable

from otusep._drawing.plate import Plate
from otusep._drawing.view import ModelView
from otusep._questions.community.figures import diversity, maps, shared
from otusep._questions.community.result import Community


def _of_result(
    draw: Callable[[ModelView, Community], Plate | None],
) -> Callable[[ModelView], Plate | None]:
    """Hand a figure the question's result. There is no figure if the question is off."""

    def drawn(model: ModelView) -> Plate | None:
        answer = model.answers.get("community")
        return draw(model, answer.detail) if answer and answer.detail else None

    return drawn


FIGURES = {
    "ordination": _of_result(maps.by_design),
    "diversity": _of_result(diversity.indices),
    "baseline_distance": _of_result(diversity.from_baseline),
    "ordination_by": _of_result(maps.by_column),
    "ordination_distances": _of_result(maps.further_distances),
    "shared_taxa": _of_result(shared.shared_taxa),
    "reads": _of_result(diversity.reads),
    "rarefaction": _of_result(diversity.rarefaction),
}
