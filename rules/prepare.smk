rule prepare:
    """Choose the samples, sum by rank, filter, impute zeros and take the clr."""
    input:
        study=rules.read.output.study,
    output:
        prepared=f"{WORK}/prepared.npz",
        composition=f"{RESULTS}/prepared/composition.tsv.gz",
        clr=f"{RESULTS}/prepared/clr.tsv.gz",
        taxa=f"{RESULTS}/prepared/taxa.tsv",
    log:
        f"{LOGS}/prepare.log",
    conda:
        ENV
    resources:
        mem_mb=jobs.file_memory,
        runtime=jobs.file_runtime,
    params:
        outcome=value("outcome"),
        classes=value("classes"),
        subject=value("subject"),
        rank=value("rank"),
        thresholds=value("filter"),
        watch=code("prepare"),
    script:
        "../scripts/prepare_study.py"


checkpoint design:
    """Check all models, and code this one. Its size then decides how its work is cut."""
    input:
        prepared=rules.prepare.output.prepared,
    output:
        design=f"{MODEL_WORK}/design.npz",
        facts=f"{MODEL_WORK}/facts.json",
    log:
        f"{LOGS}/{{model}}/design.log",
    priority: 2
    localrule: True
    conda:
        ENV
    resources:
        mem_mb=jobs.file_memory,
        runtime=jobs.file_runtime,
    params:
        model="{model}",
        covariates=lambda w: SETTINGS["models"][w.model],
        categorical=lambda w: SETTINGS["input"]["categorical"],
        # Asking for `input` keeps a param from triggering reruns: a new model leaves this one be.
        config=lambda wildcards, input: SETTINGS,
        watch=code("design"),
    script:
        "../scripts/design_model.py"


rule check:
    """List what was left out, and print the warnings and the forecast for all models."""
    input:
        prepared=rules.prepare.output.prepared,
        facts=expand(rules.design.output.facts, model=MODELS),
        aligned=expand(f"{ALIGNED}.json", study=STUDIES, model=MODELS),
    output:
        dropped=f"{RESULTS}/prepared/dropped.tsv",
        checked=f"{WORK}/checked.json",
    log:
        f"{LOGS}/check.log",
    priority: 2
    localrule: True
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory(),
        runtime=JOBS.runtime(),
    params:
        settings=setting("screen", *jobs.KINDS),
        watch=code("check"),
    script:
        "../scripts/check_models.py"
