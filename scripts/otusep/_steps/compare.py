"""Draw the figures that compare the models."""

from pathlib import Path

from otusep._figures.comparison import selections, separability
from otusep._figures.folder import save_all
from otusep._figures.labels import otu_labels
from otusep._figures.style import styled
from otusep._files import read_json, read_rows, write_rows


def compare(
    *, rows: list[Path], taxa: Path, vector_format: str, simulated: bool, folder: Path
) -> None:
    """Also lists each OTU's label, by which a shortened id can be traced."""
    results = [read_json(path) for path in rows]
    labels = otu_labels({entry["otu"]: entry["taxon"] for entry in read_rows(taxa)})
    write_rows(folder / "labels.tsv", ["otu", "label"], labels.items())
    names = [result["summary"][key] for result in results for key in ("model", "covariates")]
    with styled([*names, *labels.values()]):
        sheets = {"models": separability(results), "selections": selections(results, labels)}
        save_all(sheets.items(), folder, vector_format, simulated)
