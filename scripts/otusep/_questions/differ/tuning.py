"""Every constant that moves a p-value or an interval of the per-taxon test, and where it is from.

*Derived* follows from an argument. *Tuned* was chosen by the benchmark that is named. *Chosen*
was set while the method was developed on benchmarks/implantation.py, but no comparison with other
values is recorded. The guards of the regression are at the top of `_design/linear.py`, and the
rules for reading a table as counts at the top of `_design/thinning.py`.
"""

import numpy as np

# The score

#: Chosen. The knots span these quantiles of a taxon's non-zero ratios. A modest change shows best
#: in the upper half. A small study can only see a vast one, so there they start at the lowest.
LOW_KNOT, HIGH_KNOT = 0.5, 0.9
SMALL_STUDY, LARGE_STUDY = 10, 30  # subjects, between which the low knot rises from 0
#: Chosen. The noise that averaging over thinnings hides is counted so many times. What a
#: detection limit does to a level is only roughly what thinning does to reads.
HIDDEN_NOISE_OF_COUNTS, HIDDEN_NOISE_OF_LEVELS = 1.5, 5.0
#: Derived. 1 − exp(−15) is 1 to six places, and its complement still has a logarithm.
SATURATION = 15

# The reference

REFINEMENTS = 2  # Chosen. How often the taxa that move are dropped from the reference.
UNCHANGED_T = 2.0  # Derived: about 95% of unchanged taxa have a smaller |t|.
SLOPE_STEP = 0.8  # Chosen. Thinning by this much shows how a score answers to a fold change.
#: Chosen; the adjustment gained two points of power. Richness is a covariate only with ...
RICHNESS_MIN_TAXA = RICHNESS_MIN_DF = 20  # ... so many reference taxa and degrees of freedom,
RICHNESS_MAX_T = 2.5  # ... and only if it does not go with the outcome.

# p-values

PERMUTATIONS = 2000  # Derived: a p of 0.05 then has a standard error of 0.005.
TAIL_COUNT = 10  # Chosen. With fewer null statistics beyond it, p follows the tail of Student's t.
#: Tuned on null data sets of benchmarks/implantation.py, of which 7.5% had a find without it.
#: Depth matching and the choice of the reference see the outcome, and are not permuted. That
#: makes the smallest of Student's p-values this much too small.
MARGIN = 1.5
TIE = 1 - 2e-3  # Derived: permuted statistics have single precision, and this near they are equal.

# Warnings. These are rules of thumb, and move no number.

FEW_DF = 8.5  # up to 5 against 5, or 9 pairs
SEEMS_TO_MOVE = 0.1  # a q
DOUBTFUL_NET_SHARE, DOUBTFUL_SHARE = 0.25, 0.5  # of the taxa move one way on balance, or at all

# Pooling. All were chosen on benchmarks/pooling.py.

UNCHANGED_Z = 2.0  # taxa with a smaller pooled |z| show how studies differ without a mean effect
CHANGED_Z = 3.0  # and those with a larger one, how studies differ on an effect
#: The standard deviations between studies that are weighed: for the test in units of a study's
#: error, for the interval in quarters of the effect.
SPREADS = np.array([0, 0.25, 0.5, 1, 2, 4, 8, 16])
#: Pseudocounts of taxa with each of those. For the test, studies agree until taxa show otherwise.
#: For the interval they differ by about half the effect, until changed taxa tell better.
NULL_PSEUDOCOUNTS = 10.0 * (SPREADS == 0)
EFFECT_PSEUDOCOUNTS = np.array([0.5, 0.5, 0.5, 1, 1, 0.5, 0.05, 0.01])
#: Weight added to each spread, since any taxon may be the first on which studies clash.
CLASH_WEIGHTS = 1e-3 / (1 + SPREADS**2) ** 2
