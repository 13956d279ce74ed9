"""What the Snakefile needs while it is parsed. Every job parses it, so imports stay light."""
