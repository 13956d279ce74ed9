rule simulate:
    """Write the simulated cohort of the example."""
    output:
        **downloads.EXAMPLE_FILES,
    log:
        f"{LOGS}/simulate.log",
    localrule: True
    conda:
        ENV
    resources:
        mem_mb=jobs.file_memory,
        runtime=jobs.file_runtime,
    params:
        watch=code("example"),
    script:
        "../scripts/simulate_example.py"


rule download:
    """Fetch one of the Baxter files from its pinned commit, and check its SHA-256."""
    output:
        file=f"{downloads.BAXTER}/{{name}}",
    log:
        f"{LOGS}/download/{{name}}.log",
    wildcard_constraints:
        name="|".join(map(re.escape, downloads.BAXTER_SHA256)),
    localrule: True
    conda:
        ENV
    resources:
        mem_mb=jobs.file_memory,
        runtime=jobs.file_runtime,
    params:
        url=f"{downloads.BAXTER_URL}/{{name}}",
        sha256=lambda w: downloads.BAXTER_SHA256[w.name],
    script:
        "../scripts/download_baxter.py"


rule read:
    """Read the user's files, and match their samples by id."""
    input:
        unpack(lambda w: named_files(SETTINGS)),
    output:
        study=f"{WORK}/study.npz",
        detected=f"{RESULTS}/prepared/input.json",
    log:
        f"{LOGS}/read.log",
    conda:
        ENV
    resources:
        mem_mb=jobs.file_memory,
        runtime=jobs.file_runtime,
    params:
        options=lambda w: {k: v for k, v in SETTINGS["input"].items() if k != "categorical"},
        watch_data=lambda w: checksums(SETTINGS),
        watch=code("read"),
    script:
        "../scripts/read_study.py"
