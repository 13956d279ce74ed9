rule summary:
    """Put the models side by side. Asking for this builds every table and no figure."""
    input:
        rows=expand(rules.aggregate.output.row, model=MODELS),
        signatures=expand(rules.signature.output.facts, model=MODELS),
        validations=expand(rules.validate.output.table, study=STUDIES),
        checked=rules.check.output.checked,
        after=JOBS.matrices,
    output:
        table=f"{RESULTS}/summary.tsv",
        text=f"{RESULTS}/summary.txt",
    log:
        f"{LOGS}/summary.log",
    localrule: True
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory(),
        runtime=JOBS.runtime(),
    params:
        simulated=SIMULATED,
        watch=code("summary"),
    script:
        "../scripts/summarise.py"
