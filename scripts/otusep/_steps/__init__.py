"""The work of each rule: plain functions from input files and settings to output files."""
