"""Studies made of real counts, with implanted main effects, interactions or loads."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from implantation_strains import NOISE_SD, log_amounts, sequence
from otusep._base.records import Floats, Ints
from otusep._model.design import Design
from otusep._model.factor import BY, TREND, VISITS, Factor
from otusep._model.outcomes.classes import Classes

N_TAXA = 150
MAIN_FOLD = 4.0
OWN_SHARE = 0.7  # of a visit's community; the rest is a stranger's
MISSED = 0.1  # of the later visits
DEPTH_KEPT = 0.6
LOAD_SD, MEASUREMENT_SD = 0.7, 0.3  # of the log load: between samples, and of its measurement
SPIKE_SHARE = 0.05  # spike-in reads for each other read, at the median load


@dataclass(frozen=True)
class Study:
    table: Floats
    design: Design
    interaction: Floats  # (m,): the true log2 difference of the fold changes

    @property
    def interacts(self) -> NDArray[np.bool_]:
        return self.interaction != 0


@dataclass(frozen=True)
class Layout:
    kind: str  # BY, VISITS or TREND
    size: int  # samples in a cell of `by`, or subjects in an arm
    n_both: int = 0  # taxa with both main effects
    n_interacting: int = 0
    depth_ratio: float = 1.0  # the last cell is so much shallower
    fold: float = 8.0  # of an interaction
    returns: bool = False  # along a trend, the interaction peaks halfway and is gone at the end

    def draw(self, source: Ints, rng: np.random.Generator) -> Study:
        """From a real table (samples, taxa)."""
        n_times = 20 if self.kind == TREND else 2
        subjects, labels, codes = self._samples(len(source), n_times, rng)
        rows = rng.permutation(len(source))[subjects]
        source = source[:, np.argsort(-(source[rows] > 0).sum(axis=0), kind="stable")[:N_TAXA]]
        counts = source[rows] if self.kind == BY else _visits(source, rows, rng)
        depth, progress = counts.sum(axis=1), codes / (n_times - 1)

        order, interaction = rng.permutation(counts.shape[1]), np.zeros(counts.shape[1])
        for taxon in order[: self.n_both]:
            steps = sum(x if rng.random() < 0.5 else 1 - x for x in (labels, progress))
            counts[:, taxon] = rng.binomial(counts[:, taxon], MAIN_FOLD**-steps)
        for taxon in order[::-1][: self.n_interacting]:
            in_cell, sign = one_cell(labels, progress, rng)
            if self.returns:
                in_cell = (labels == rng.integers(2)) * np.sin(np.pi * progress)
            counts[:, taxon] = rng.binomial(counts[:, taxon], self.fold**-in_cell)
            interaction[taxon] = np.log2(self.fold) * sign
        wanted = DEPTH_KEPT * depth / self.depth_ratio ** (labels * progress)
        draws = zip(counts, np.minimum(wanted, counts.sum(axis=1)).astype(int), strict=True)
        counts = np.array([rng.multivariate_hypergeometric(*each) for each in draws])

        return _study(counts, self.kind, subjects, labels, codes, n_times, interaction)

    def _samples(
        self, most: int, n_times: int, rng: np.random.Generator
    ) -> tuple[Ints, Ints, Ints]:
        """Each sample's subject, class and level or time."""
        if self.kind == BY:
            subjects = np.arange(min(4 * self.size, most))
            return subjects, subjects % 2, subjects // 2 % 2
        subjects = np.arange(2 * self.size).repeat(2 if self.kind == VISITS else 4)
        if self.kind == TREND:
            return subjects, subjects % 2, rng.integers(n_times, size=len(subjects))
        codes = np.arange(len(subjects)) % 2
        came = (codes == 0) | (rng.random(len(codes)) >= MISSED)
        return subjects[came], subjects[came] % 2, codes[came]


def _study(
    counts: Ints, kind: str, subjects: Ints, labels: Ints, codes: Ints, n_times: int, truth: Floats
) -> Study:
    taxa, times = (counts > 0).sum(axis=0) >= 3, np.arange(n_times)
    design = Design(
        samples=np.arange(len(counts)).astype(str),
        otus=np.flatnonzero(taxa).astype(str),
        terms=np.array([], str),
        clr=np.empty((len(counts), 0)),
        outcome=Classes.numbered(labels),
        covariates=np.empty((len(counts), 0)),
        subjects=subjects,
        factors=[Factor(kind, "factor", times.astype(str), codes, times.astype(float))],
    )
    return Study(counts[:, taxa].astype(float), design, truth[taxa])


def unequal_slopes(rng: np.random.Generator) -> Study:
    """Simulate 20 + 10 subjects at four visits, with slopes of SD 1.5 in the smaller arm alone."""
    subjects, codes = np.divmod(np.arange(120), 4)
    labels = (subjects >= 20).astype(int)
    logs = log_amounts(np.full(120, NOISE_SD / 2**0.5), rng)
    own, slopes = rng.normal(size=(2, 30, logs.shape[1]))[:, subjects]
    logs += NOISE_SD / 2**0.5 * own + 1.5 * slopes * (labels * codes / 3)[:, None]
    counts = sequence(np.exp(logs), rng)
    return _study(counts, VISITS, subjects, labels, codes, 4, np.zeros(logs.shape[1]))


def carriers_drop_out(rng: np.random.Generator) -> Study:
    """Simulate 60 + 60 subjects at two visits. In one arm, a taxon's high carriers come once."""
    subjects, codes = np.divmod(np.arange(240), 2)
    labels, logs = subjects % 2, log_amounts(np.full(240, 0.35), rng)
    own, personal = rng.normal(0, 0.3, (120, logs.shape[1]))[subjects], logs.mean(axis=0).argmax()
    own[:, personal] *= 5
    came = (codes == 0) | (labels == 0) | (own[:, personal] < 0)
    counts, truth = sequence(np.exp(logs + own), rng), np.zeros(logs.shape[1])
    return _study(counts[came], VISITS, subjects[came], labels[came], codes[came], 2, truth)


def one_cell(labels: Ints, progress: Floats, rng: np.random.Generator) -> tuple[Floats, int]:
    """How far each sample is in a random cell, and the sign of the interaction of a fall there."""
    second, late = rng.random(2) < 0.5
    return (labels == second) * (progress if late else 1 - progress), -1 if second == late else 1


def _visits(source: Ints, rows: Ints, rng: np.random.Generator) -> Ints:
    depth = source.sum(axis=1)
    shares, strangers = source / np.maximum(depth, 1)[:, None], rng.choice(len(source), len(rows))
    mixed = OWN_SHARE * shares[rows] + (1 - OWN_SHARE) * shares[strangers] + 1e-12
    return rng.multinomial(depth[strangers], mixed / mixed.sum(axis=1, keepdims=True))


def four_designs(kind: str, size: int) -> dict[str, Layout]:
    return {
        "null": Layout(kind, size),
        "both main effects": Layout(kind, size, n_both=20),
        "one cell 4× shallower": Layout(kind, size, depth_ratio=4),
        "interaction": Layout(kind, size, n_both=10, n_interacting=12),
    }


@dataclass(frozen=True)
class LoadLayout:
    """40 samples against 40. In the second class, a changed taxon has a quarter of its amount."""

    changed: float = 0.0  # the share of taxa
    depth_ratio: float = 1.0  # the second class is so much shallower
    spiked: bool = False

    def draw(
        self, source: Ints, rng: np.random.Generator
    ) -> tuple[Floats, Classes, Floats, Floats]:
        """The counts, the classes, the amounts as measured, and the true effects."""
        counts = source[rng.permutation(len(source))[:80]]
        counts = counts[:, np.argsort(-(counts > 0).sum(axis=0), kind="stable")[:N_TAXA]]
        depth, labels = counts.sum(axis=1), np.arange(len(counts)) % 2
        falls = rng.permutation(counts.shape[1]) < self.changed * counts.shape[1]
        counts = rng.binomial(counts, MAIN_FOLD ** -np.outer(labels, falls).astype(float))
        amounts = rng.lognormal(0, LOAD_SD, len(counts)) * counts.sum(axis=1) / depth

        # Depth is set by the sequencer, so it must not fall with the amount.
        wanted = (depth / MAIN_FOLD / self.depth_ratio**labels).clip(1, counts.sum(axis=1))
        draws = zip(counts, wanted.astype(int), strict=True)
        counts = np.array([rng.multivariate_hypergeometric(*each) for each in draws])
        measured = amounts * rng.lognormal(0, MEASUREMENT_SD, len(counts))
        if self.spiked:
            spike_reads = rng.poisson(SPIKE_SHARE * counts.sum(axis=1) / measured)
            measured = counts.sum(axis=1) / np.where(spike_reads, spike_reads, np.nan)
        taxa = (counts > 0).sum(axis=0) >= 3
        rows = np.isfinite(measured) & counts[:, taxa].any(axis=1)
        measured = measured * counts[:, taxa].sum(axis=1) / counts.sum(axis=1)
        truth = -np.log2(MAIN_FOLD) * falls[taxa]
        return (
            counts[rows][:, taxa].astype(float),
            Classes.numbered(labels[rows]),
            measured[rows],
            truth,
        )
