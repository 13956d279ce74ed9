"""The screening kernel: fit and score the log-ratio of each OTU pair."""
