"""Every constant that moves a p-value or an interval of the per-taxon test, and where it is from.

*Derived* follows from an argument. *Tuned* was compared with the other values that are named, on
the tuning tables of benchmarks/real_tables.py and the five of benchmarks/implantation.py, for the
most finds at a false discovery rate that holds. *Chosen* was set by judgement, and no comparison is
recorded. The guards of the regression are at the top of `_design/linear.py`, and the rules for
reading a table as counts at the top of `_design/thinning.py`.
"""

import numpy as np

# The samples

#: Chosen. A sample has failed if it has under this share of the usual reads and of the usual taxa.
FAILED_DEPTH, FAILED_RICHNESS = 0.1, 0.5

# The score

#: Tuned (two to five spans). The knots of a taxon's score for abundance span one of these pairs of
#: quantiles of its non-zero ratios. Until it is known which, they span the middle one.
KNOT_SPANS = (0.3, 0.8), (0.5, 0.9), (0.7, 0.98)
FIRST_KNOTS = KNOT_SPANS[1]
#: Tuned (0 to 0.1, 0.4 to 0.7; 0.9 to 1). The knots of the score for presence, and what its t is
#: multiplied by. More weight finds more on real classes, and less of implanted fold changes.
PRESENCE_KNOTS, PRESENCE_WEIGHT = (0.05, 0.6), 0.94
#: Chosen. From this |t| on, that score gives the effect too. To take the clearer of two for every
#: unchanged taxon would spread their effects further than their errors say.
PRESENCE_SHOWS_T = 2.0
#: Tuned (0 to 1.5; 5 to 20). The noise that averaging over thinnings hides is counted so many
#: times. A detection limit is only roughly like thinning.
HIDDEN_NOISE_OF_COUNTS, HIDDEN_NOISE_OF_LEVELS = 1.5, 8.0
#: Tuned (0 to 1.5) on benchmarks/two_way.py. Three cells of the four are thinned, so the noise that
#: they hide stands in for only one's.
HIDDEN_NOISE_OF_INTERACTIONS = 0.6
HIDDEN_NOISE_OF_NULL = 1.0  # Tuned (0 to 1.5). At most so many times, in the permutations.
#: Derived. 1 − exp(−15) is 1 to six places, and its complement still has a logarithm.
SATURATION = 15

# The reference

#: Tuned (0.25 to 2). A taxon's part in the reference is its steadiness to this power. More finds
#: more on real labels, but fails when the most abundant taxa change.
STEADINESS_POWER = 1.25
#: Tuned (0 to 6). For levels, that part is multiplied by the prevalence to this power. A higher
#: detection limit takes away what lies below it, so a taxon with zeros is a biased reference.
CENSORED_POWER = 2
REFINEMENTS = 3  # Tuned (0 to 6). How often the taxa that move are dropped from the reference.
#: Tuned (0.15 to 0.6; 1.5 to 3). A taxon moves if it passes both this q and this |t|. At a laxer q
#: chance picks the reference: 0.4 gave a false discovery rate of 6% on the checking tables.
MOVES_Q, MOVES_T = 0.2, 1.5

# p-values

PERMUTATIONS = 1000  # Derived: a family-wise p of 0.05 then has a standard error of 0.007.
TAIL_COUNT = 10  # Chosen. With fewer null statistics beyond it, p follows the tail of Student's t.
TIE = 1 - 2e-3  # Derived: permuted statistics have single precision, and this near they are equal.
SAME_DESIGN = 0.9  # Chosen. A permutation so correlated with the real design is no null.
#: Chosen. A design is tested if its outcome can be arranged in so many ways: 3 against 3 or five
#: pairs, for which the error rate is measured.
FEWEST_ARRANGEMENTS = 10
#: Tuned (1 to 1.4). Depth matching and the choice of the reference see the outcome, and are not
#: permuted. To allow for that, the pooled p is multiplied by a margin, which rises between these
#: numbers of subjects.
MARGIN_SUBJECTS, MARGINS = (10, 20), (1.1, 1.375)
#: The same for the strongest taxon, and for the family-wise p. Set on the nulls of
#: benchmarks/implantation.py (seed 1), of which 6% had a find with a margin of 1.25.
LONE_MARGIN = 1.6
#: Tuned (0.05 to 0.2). Taxa that pass this q at a first look are not counted as unchanged ...
FIRST_STAGE = 0.2
FEWEST_UNCHANGED = 0.5  # ... but, as for the reference, this share always is.
#: Tuned (0 to 2.5). There a taxon counts by how often chance gives it this |t|.
STRIKING_T = 2.5
PREVALENCE_BANDS = 0.15, 0.3, 0.6  # Tuned (three or four bands). Each has a weight of its own.
#: Tuned (4 to 20; 2 to no limit). See `band_weights`. Without a limit, a first look at q ≤ 0.3 gave
#: a false discovery rate of 8% at 20 against 20.
IMAGINED_SIGNS, LARGEST_WEIGHT = 10, 2.0
#: Chosen. Where contrasts are joined, one with fewer degrees of freedom weighs less.
FULL_WEIGHT_DF = 20

# Warnings. These are rules of thumb, and move no number.

FEW_DF = 8.5  # up to 5 against 5, or 9 pairs
OWN_EVIDENCE = 0.05  # a design whose smallest exact p is larger leans wholly on the pooled null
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
