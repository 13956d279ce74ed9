"""The statistics: arrays and small records in and out, with no files and no plots."""
