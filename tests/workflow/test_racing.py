"""A table of over 1,000 OTUs, with the default `screen.replicates`."""

import numpy as np
import pytest

from otusep import separate
from project import LIGHT, OFF, Project, frames

pytestmark = pytest.mark.slow
RANKING = "models/unadjusted/ranking.tsv"


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_jobs_race_as_one_process_does_and_select_what_exact_replicates_do(tmp_path):
    study = frames(n=40, otus=1300, classes=2)
    settings = OFF | LIGHT | {"bootstrap": {"replicates": 5, "per_job": 2}}
    project = Project(
        tmp_path, study, **settings, screen={"job_minutes": 0.001, "pairs_per_shard": 10**6}
    )
    project.run(f"results/{RANKING}")
    found = project.table(RANKING)
    raced, exact = (
        separate(*study, "group", **settings, screen={"replicates": way}).ranking
        for way in ("raced", "exact")
    )
    assert len(found) > 1000 and found.otu.tolist() == exact.otu.tolist()
    np.testing.assert_array_equal(found.selection_frequency, exact.selection_frequency)
    np.testing.assert_array_equal(found.rank_high, raced.rank_high)
    assert (found.rank_high != exact.rank_high).any()
