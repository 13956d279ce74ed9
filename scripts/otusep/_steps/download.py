"""Fetch one of the paper's files, and check it."""

import hashlib
import http.client
import os
import urllib.request
from pathlib import Path

from otusep._errors import InputError
from otusep._files import replacing


def download(*, url: str, sha256: str, file: Path) -> None:
    """With OTUSEP_SHARED set, the file comes from its `data/baxter` folder instead."""
    shared = os.environ.get("OTUSEP_SHARED")
    source = Path(shared, "data", "baxter", file.name).resolve().as_uri() if shared else url
    fix = f"Get {url} another way and save it as {file}."
    try:
        with urllib.request.urlopen(source, timeout=60) as response:
            content = response.read()
    except (OSError, http.client.HTTPException) as error:
        raise InputError(f"{source}: cannot be fetched ({error}). {fix}") from error
    if hashlib.sha256(content).hexdigest() != sha256:
        raise InputError(f"{source}: its SHA-256 is not that of the paper's file. {fix}")
    with replacing(file) as stream:
        stream.write(content)
