"""`python -m otusep` is the `otusep` command."""

from otusep._cli import main

main()
