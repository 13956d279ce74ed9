"""The penalised log-contrast signature: an elastic net on all pairwise log-ratios."""
