# It goes before the heavy jobs by its priority. As their input, it would redo them for a new `fdr`;
# as an ancient() one, Snakemake would miss the changes of their other inputs.
rule associate:
    """Test each taxon against the reference. This gives the verdict."""
    input:
        prepared=rules.prepare.output.prepared,
        facts=rules.design.output.facts,
        design=rules.design.output.design,
        prior=lambda w: [SETTINGS["prior"]] if SETTINGS["prior"] else [],
        stamp=stamp("questions.question.differ"),
    output:
        tables=tables("associations", "ranks", "studies", "opinions"),
        answer=stored_answer("differ"),
    log:
        f"{LOGS}/{{model}}/associate.log",
    priority: 3
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory("associate", table_copies=20),
        runtime=JOBS.runtime("associate"),
    params:
        call("questions.question.differ", announced=True),
    shell:
        STEP
