"""How large a file may be before any filter."""

from otusep._errors import InputError

STREAMED_BYTES = 4_000_000_000  # text tables and BIOM 2, of which only non-zero values are kept
HELD_BYTES = 1_000_000_000  # files that are held in memory whole
SAMPLES = 500_000
FEATURES = 5_000_000
NON_ZEROS = 200_000_000

_SHRINK = (
    "The `filter` settings apply only after reading, so remove rare features or unused samples "
    "first (`qiime feature-table filter-features`, mothur's `remove.rare`)."
)


def check_bytes(name: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"{name}: unpacked, it is larger than the limit of {limit / 1e9:g} GB. A table is "
            f"far smaller as BIOM 2 (`biom convert --to-hdf5`). {_SHRINK}"
        )


def check_table(name: str, *, samples: int = 0, features: int = 0, non_zeros: int = 0) -> None:
    for what, count, limit in (
        ("samples", samples, SAMPLES),
        ("features", features, FEATURES),
        ("non-zero values", non_zeros, NON_ZEROS),
    ):
        if count > limit:
            raise InputError(f"{name}: it has more {what} than the limit of {limit:,}. {_SHRINK}")
