"""`python -m otusep` is the `otusep` command."""

from otusep._cli.commands import main

main()
