use rule read as read_validation with:
    input:
        unpack(lambda w: named_files(SETTINGS["validation"][w.study])),
    output:
        study=f"{WORK}/validation/{{study}}/study.npz",
        detected=f"{WORK}/validation/{{study}}/input.json",
    log:
        f"{LOGS}/validation/{{study}}/read.log",
    params:
        options=lambda w: SETTINGS["validation"][w.study]["input"],
        watch_data=lambda w: checksums(SETTINGS["validation"][w.study]),
        watch=code("read"),


rule align:
    """Prepare a validation study on its own, and code it as one of the models is coded."""
    input:
        study=rules.read_validation.output.study,
        design=rules.design.output.design,
        facts=rules.design.output.facts,
    output:
        aligned=f"{ALIGNED}.npz",
        notes=f"{ALIGNED}.json",
    log:
        f"{LOGS}/validation/{{study}}/align_{{model}}.log",
    priority: 2
    conda:
        ENV
    resources:
        mem_mb=jobs.file_memory,
        runtime=jobs.file_runtime,
    params:
        theirs=lambda w: SETTINGS["validation"][w.study],
        ours=setting("outcome", "classes", "subject", "rank", "filter"),
        watch=code("align"),
    script:
        "../scripts/align_study.py"


rule validate:
    """Score the selected OTUs on a validation study, with frozen coefficients."""
    input:
        designs=expand(rules.design.output.design, model=MODELS),
        observed=expand(rules.select.output.observed, model=MODELS),
        aligned=expand(rules.align.output.aligned, model=MODELS, allow_missing=True),
    output:
        table=f"{RESULTS}/validation/{{study}}.tsv",
    log:
        f"{LOGS}/validation/{{study}}/validate.log",
    conda:
        ENV
    resources:
        mem_mb=jobs.file_memory,
        runtime=jobs.file_runtime,
    params:
        models=MODELS,
        confidence=SETTINGS["variance"]["confidence"],
        watch=code("validate"),
    script:
        "../scripts/validate_study.py"
