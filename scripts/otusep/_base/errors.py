"""The one error that users are meant to see."""


class InputError(ValueError):
    """Something the user can mend. The message names the file, the cause and the fix.

    Examples:
        >>> import otusep
        >>> try:
        ...     otusep.read("absent.tsv", "samples.tsv")
        ... except otusep.InputError as error:
        ...     print(error)
        absent.tsv: ...
    """
