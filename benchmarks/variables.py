"""Measure the tests of many variables on real counts, with an implanted truth.

    OTUSEP_SHARED=... python benchmarks/variables.py [--sets 16] [--only WORD] [PART ...]

Prints tables of the evidence page.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import warnings
import zlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import yaml
from scipy import stats
from scipy.special import expit
from threadpoolctl import threadpool_limits

import otusep
from implantation import Rows, print_table
from otusep._read.match import read_study
from real_tables import BAXTER, DATA, read

FDR = 0.05
TAXA = 150
LINKED = 0.15  # the share of the taxa that follow the first group of variables
GROUPS, IN_A_GROUP = 3, 2  # of variables. Those of a group correlate; groups are independent
CORRELATION = 0.8  # of a variable with its group's hidden cause
NAMES = [f"v{group}{member}" for group in range(GROUPS) for member in range(IN_A_GROUP)]


class Source(NamedTuple):
    """A real table, with its real classes and units."""

    counts: str
    sheet: str
    outcome: str
    classes: tuple[str, ...]
    subject: str | None = None


STOOL = Source(BAXTER, "baxter/metadata.tsv", "dx", ("normal", "cancer"))
MICE = Source("sparse/cho/counts.tsv.gz", "sparse/cho/samples.tsv", "source", ("cecal", "fecal"))
VAGINA = Source(
    "tasks/ravel_nugent/counts.tsv.gz", "tasks/ravel_nugent/samples.tsv", "group", ("low", "high")
)
SOIL = Source(
    "papers/grazing/1.3_ITS_ASV_Table.csv", "papers/grazing/1.1_Metadata.csv", "depth", ("D1", "D3")
)
ESTUARY = Source(
    "papers/estuary/ASVs_counts.tsv.gz", "papers/estuary/Sampleinfo.txt", "Heat", (), "Date"
)
DIET = Source(
    "repeated/dietswap/counts.tsv.gz", "repeated/dietswap/samples.tsv", "nationality", (), "subject"
)


@cache
def loaded(source: Source) -> tuple[pd.DataFrame, pd.DataFrame]:
    study = read_study(DATA / source.counts, DATA / source.sheet, None, {})
    counts = pd.DataFrame(study.values.toarray().astype(np.int64), study.samples, study.features)
    sheet = pd.DataFrame(study.metadata, study.samples)
    sheet = sheet[[name for name in (source.outcome, source.subject) if name]].dropna()
    if source.classes:
        sheet = sheet[sheet[source.outcome].isin(source.classes)]
    sheet = sheet[counts.loc[sheet.index].sum(axis=1) >= 500]
    return counts.loc[sheet.index], sheet


class Drawn(NamedTuple):
    counts: pd.DataFrame
    sheet: pd.DataFrame
    settings: dict[str, Any]
    linked: list[str]  # the taxa that go with the first group of variables


@dataclass(frozen=True)
class Scenario:
    name: str
    sources: tuple[Source, ...] = (STOOL, MICE, VAGINA, SOIL)
    n: int = 80  # at most; a source with subjects gives all its samples
    skewed: bool = False  # log-normal with an SD of 2, and every other variable is a third zeros
    missing: float = 0.0
    levels: int = 0
    within: float = 1.0  # the share of a variable's variance that is within subjects
    joined: bool = False  # the variables come by subject in `extra`, and `subject` is not set
    by_class: float = 0.0  # the variables' difference between the classes, in SDs
    by_depth: bool = False  # samples with a low second group have a quarter of the reads

    def draw(self, number: int, signal: bool) -> Drawn:
        rng = np.random.default_rng([zlib.crc32(self.name.encode()), number, signal])
        source = self.sources[number % len(self.sources)]
        counts, sheet = loaded(source)
        if not source.subject:
            sheet = sheet.groupby(source.outcome).sample(frac=1, random_state=rng)
            sheet = sheet.groupby(source.outcome).head(self.n // 2)
        counts = counts.loc[sheet.index]
        counts = counts[(counts > 0).sum().nlargest(TAXA).index]
        units = pd.factorize(sheet[source.subject] if source.subject else sheet.index)[0]

        def noise(count: int) -> np.ndarray:
            between = rng.normal(size=(len(units), count))[units]
            own = rng.normal(size=(len(units), count))
            return np.sqrt(1 - self.within) * between + np.sqrt(self.within) * own

        causes = noise(GROUPS)
        values = CORRELATION * np.repeat(causes, IN_A_GROUP, axis=1)
        values += np.sqrt(1 - CORRELATION**2) * noise(len(NAMES))
        values += self.by_class * pd.factorize(sheet[source.outcome])[0][:, None]
        variables = self._as_written(pd.DataFrame(values, sheet.index, NAMES), rng)

        linked = rng.permutation(counts.shape[1])[: int(signal * LINKED * counts.shape[1])]
        kept = np.ones(counts.shape)
        kept[:, linked] = expit(2.5 * causes[:, :1] * rng.choice([-1, 1], len(linked)) - 1)
        if self.by_depth:
            kept *= 0.25 + 0.75 * expit(3 * causes[:, 1:2])
        counts = pd.DataFrame(rng.binomial(counts, kept), counts.index, counts.columns)

        settings: dict[str, Any] = {"outcome": source.outcome, "variables": NAMES, "seed": number}
        settings["community"] = {"distances": ["bray_curtis"]}
        if self.joined:
            table = variables.join(sheet[source.subject]).drop_duplicates()
            settings["extra"] = {"own": {"file": table, "join": source.subject}}
        else:
            sheet, settings["subject"] = sheet.join(variables), source.subject
        return Drawn(counts, sheet, settings, counts.columns[linked].tolist())

    def _as_written(self, variables: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        if self.skewed:
            variables = np.exp(2 * variables)
            every_other = variables[NAMES[::2]]
            variables[NAMES[::2]] = every_other.where(every_other > every_other.quantile(1 / 3), 0)
        if self.levels:
            variables = variables.apply(pd.qcut, q=self.levels, labels=[*"abcdef"[: self.levels]])
            variables = variables.astype(str)
        return variables.mask(rng.random(variables.shape) < self.missing)


SCENARIOS = [
    Scenario("skewed, correlated, a fifth missing", skewed=True, missing=0.2),
    Scenario("the same, 30 samples", n=30, skewed=True, missing=0.2),
    Scenario("three levels", levels=3),
    Scenario("reads follow a variable, fourfold", by_depth=True, skewed=True),
    Scenario("constant within subjects", (ESTUARY, DIET), within=0),
    Scenario("half within subjects, skewed", (ESTUARY, DIET), within=0.5, skewed=True),
    Scenario("joined by subject, no `subject`", (ESTUARY, DIET), within=0, joined=True),
    Scenario("follow the real classes, by 2 SD", by_class=2),
    Scenario(
        "follow the classes, skewed, by subject", (ESTUARY, DIET), skewed=True, within=0, by_class=2
    ),
]


def tested(drawn: Drawn) -> pd.DataFrame:
    with warnings.catch_warnings(action="ignore", category=otusep.StudyWarning):
        return otusep.variables(drawn.counts, drawn.sheet, **drawn.settings)


def spearman(drawn: Drawn) -> pd.DataFrame:
    """Correlate shares with the variables, as most papers do, with one FDR over all."""
    shares, rows = drawn.counts.div(drawn.counts.sum(axis=1), axis=0), []
    sheet = drawn.sheet
    for table in drawn.settings.get("extra", {}).values():
        sheet = sheet.join(table["file"].set_index(table["join"]), on=table["join"])
    for name in NAMES:
        values = sheet[name].dropna()
        ranks = shares.loc[values.index].rank().loc[:, lambda ranks: ranks.std() > 0]
        p = stats.pearsonr(ranks, values.rank().to_numpy()[:, None]).pvalue
        rows.append(pd.DataFrame({"variable": name, "otu": ranks.columns, "p": p}))
    table = pd.concat(rows, ignore_index=True)
    return table.assign(q_all=stats.false_discovery_control(table.p))


def errors(table: pd.DataFrame, drawn: Drawn, q: str) -> tuple[float, float]:
    """Give the power, and the share of the finds that are false: in each variable, or over all."""
    pairs = table.groupby(["variable", "otu"], as_index=False)[q].min()
    is_true, found = pairs.variable.str[1].eq("0") & pairs.otu.isin(drawn.linked), pairs[q] <= FDR
    families = pairs.variable if q == "q" else np.zeros(len(pairs))
    false = (found & ~is_true).groupby(families).sum() / found.groupby(families).sum().clip(1)
    return found[is_true].mean(), false.mean()


def calibration(options: argparse.Namespace) -> Rows:
    """Links at q ≤ 0.05. Where the variables follow the classes, those given the outcome.

    The last three columns are the shares of p ≤ 0.05 among variables without a link.
    """
    yield [
        *("variables", "no link: any find within a variable", "over all"),
        *(
            "links: FDR within a variable",
            "power / FDR over all",
            "Spearman: any find; power / FDR",
        ),
        *("marked: false; true links", "p", "p_unique", "measurements"),
    ]
    every = []
    for scenario in (each for each in SCENARIOS if options.only in each.name):
        numbers = range(options.first, options.first + options.sets)
        own = [measure(scenario, number, signal) for signal in (False, True) for number in numbers]
        every += own
        yield [scenario.name, *averaged(pd.DataFrame(own))]
    yield ["all", *averaged(pd.DataFrame(every))]


def averaged(results: pd.DataFrame) -> list[str]:
    null, real = (results[results.signal == signal].mean() for signal in (False, True))
    both = results.mean()
    return [
        *(f"{value:.3f}" for value in (null.within, null.over_all, real.within)),
        f"{real.power:.2f} / {real.over_all:.3f}",
        f"{null.peer:.2f}; {real.peer_power:.2f} / {real.peer:.3f}",
        f"{both.false_marked:.2f}; {real.true_marked:.2f}",
        *(f"{value:.3f}" for value in (both.p, both.p_unique, both.measurements)),
    ]


def measure(scenario: Scenario, number: int, signal: bool) -> dict[str, float]:
    drawn = scenario.draw(number, signal)
    whole = tested(drawn)
    variance, compared = (pd.DataFrame(whole.attrs[name]) for name in ("variance", "measurements"))
    whole.attrs = {}
    table = whole[whole.given == ("outcome" if scenario.by_class else "covariates")]
    finds = whole[(whole.given == "covariates") & whole.found]
    is_true = finds.variable.str[1].eq("0") & finds.otu.isin(drawn.linked)
    idle = variance[variance.variable.isin(NAMES[IN_A_GROUP * signal :])]
    result = {"signal": signal, "within": errors(table, drawn, "q")[1]}
    result["power"], result["over_all"] = errors(table, drawn, "q_all")
    result["peer_power"], result["peer"] = errors(spearman(drawn), drawn, "q_all")
    result["true_marked"] = finds.follows_outcome[is_true].mean()
    result["p_unique"] = (idle.p_unique.dropna() <= FDR).mean()
    of_classes = {"false_marked": finds.follows_outcome[~is_true].mean()}
    of_none = {"p": (idle.p <= FDR).mean(), "measurements": (compared.p <= FDR).mean()}
    unknown = dict.fromkeys([*of_classes, *of_none], np.nan)
    return unknown | result | (of_classes if scenario.by_class else of_none)


def speed(options: argparse.Namespace) -> Rows:
    """The variables, and then the rest of a run, on real shotgun counts laid side by side."""
    rng, motus = np.random.default_rng(0), read(DATA / "crc_motus/counts.tsv.gz")
    common = motus[(motus > 0).sum().nlargest(500).index].to_numpy()
    ids = [f"s{row:03}" for row in range(500)]
    counts = pd.DataFrame(np.hstack([rng.permutation(common)[:500] for _ in range(4)]), ids)
    sheet = pd.DataFrame(rng.normal(size=(500, 102)), ids).add_prefix("v")
    kept = np.ones(counts.shape)
    kept[:, ::10] = expit(2 * sheet.to_numpy()[:, np.arange(200) % 20])
    counts = pd.DataFrame(rng.binomial(counts.astype(np.int64), kept), ids).add_prefix("otu")
    config: dict[str, Any] = {"abundance": "counts.tsv", "metadata": "samples.tsv"}
    config |= {"outcome": "group", "models": {"A": ["v100", "v101"]}, "variables": [*sheet][:100]}
    config |= {"screen": {"enabled": False}, "predictor": {"enabled": False}}
    yield ["500 samples × 2,000 taxa × 100 variables", "CPU seconds so far", "largest process"]
    with tempfile.TemporaryDirectory() as folder:
        counts.to_csv(Path(folder, "counts.tsv"), sep="\t")
        sheet.assign(group=[*"ab"] * 250).to_csv(Path(folder, "samples.tsv"), sep="\t")
        Path(folder, "config.yaml").write_text(yaml.safe_dump(config))
        for target in ("results/models/A/variables.tsv", "results/report.html"):
            command = [str(Path(sys.executable).with_name("otusep")), "run", target, "--cores", "1"]
            subprocess.run(command, cwd=folder, check=True, stdout=sys.stderr)
            used = resource.getrusage(resource.RUSAGE_CHILDREN)
            seconds, peak = used.ru_utime + used.ru_stime, used.ru_maxrss / 1024
            yield [target, f"{seconds:.0f}", f"{peak:.0f} MB"]


PARTS = {part.__name__: part for part in (speed, calibration)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    parser.add_argument("--sets", type=int, default=16, help="with links, and as many without")
    parser.add_argument("--first", type=int, default=0, help="the number of the first set")
    parser.add_argument("--only", default="", help="a word in the names of the rows to make")
    options = parser.parse_args()
    for name in options.parts:
        print_table(PARTS[name].__doc__, PARTS[name](options))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
