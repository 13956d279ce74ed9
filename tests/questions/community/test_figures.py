"""The ordination and the diversity show the samples' own values, in every design."""

from types import SimpleNamespace

import numpy as np
import pytest

from otusep._api.request import Request
from otusep._drawing.style import styled
from otusep._questions.community.figures import FIGURES
from project import measured_frames


def view(outcome, **settings):
    counts, sheet = measured_frames()
    n = len(sheet)
    sheet["visit"] = np.arange(n) % 2
    sheet["date"] = np.datetime_as_string(np.datetime64("2024-01-01") + 3 * np.arange(n))
    request = Request("test", counts, sheet, None, outcome, [], settings)
    analysis = request.analysis(screened=False)
    answers = {"community": request.ask("community", analysis)}
    return SimpleNamespace(
        design=analysis.design, facts=analysis.model, answers=answers, nouns="OTUs"
    )


@pytest.mark.parametrize(
    ("outcome", "settings", "n_maps", "x_label"),
    [
        ("group", {}, 1, "Shannon diversity"),
        ("group", {"study": "sex"}, 2, "Shannon diversity"),
        ("group", {"time": "visit", "subject": "person"}, 2, "Shannon diversity"),
        ("group", {"time": "date"}, 2, "days since the first date"),
        ("days", {"outcome_type": "survival", "event": "status"}, 1, "days"),
    ],
)
def test_every_sample_is_on_each_map(outcome, settings, n_maps, x_label):
    model = view(outcome, **settings)
    with styled([]):
        maps, diversity = (draw(model).figure.axes for draw in FIGURES.values())
    result = model.answers["community"].detail
    assert len(maps) == n_maps and diversity[0].get_xlabel() == x_label
    for axes in maps:
        points = np.vstack([line.get_xydata() for line in axes.lines[::2]])  # the rest are centres
        np.testing.assert_allclose(np.sort(points, axis=0), np.sort(result.axes, axis=0))
    own = result.axes[model.design.labels == 0]
    np.testing.assert_allclose(maps[0].lines[0].get_xydata(), own)
    low, high = diversity[0].get_xlim() if "Shannon" in x_label else diversity[0].get_ylim()
    assert low < result.shannon.min() < result.shannon.max() < high < 2 * result.shannon.max()


def test_there_is_no_figure_when_the_question_is_off():
    model = view("group", community={"enabled": False})
    assert [draw(model) for draw in FIGURES.values()] == [None, None]
