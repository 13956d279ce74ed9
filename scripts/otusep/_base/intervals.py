"""Normal intervals."""

from statistics import NormalDist


def normal_quantile(confidence: float) -> float:
    return NormalDist().inv_cdf(0.5 + confidence / 2)
