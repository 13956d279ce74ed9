rule prepare:
    """Choose the samples, sum by rank, filter, impute zeros and take the clr."""
    input:
        matched=rules.read.output.matched,
        stamp=stamp("prepare.prepare"),
    output:
        prepared=f"{WORK}/prepared.npz",
        remarks=f"{WORK}/remarks.json",
        composition=f"{RESULTS}/prepared/composition.tsv.gz",
        clr=f"{RESULTS}/prepared/clr.tsv.gz",
        taxa=f"{RESULTS}/prepared/taxa.tsv",
    log:
        f"{LOGS}/prepare.log",
    priority: 3
    conda:
        ENV
    resources:
        mem_mb=file_memory,
        runtime=file_runtime,
    params:
        call("prepare.prepare"),
    script:
        "../scripts/step.py"


checkpoint design:
    """Check all models, and code this one. Its size then decides how its work is cut."""
    input:
        prepared=rules.prepare.output.prepared,
        stamp=stamp("prepare.design"),
    output:
        design=f"{MODEL_WORK}/design.npz",
        facts=f"{MODEL_WORK}/model.json",
        table=f"{MODEL}/design.tsv",
        composition=f"{MODEL}/composition.tsv",
    log:
        f"{LOGS}/{{model}}/design.log",
    priority: 3
    conda:
        ENV
    resources:
        mem_mb=file_memory,
        runtime=file_runtime,
    params:
        call("prepare.design"),
        # Asking for `input` keeps a param from triggering reruns: a new model leaves this one be.
        lambda wildcards, input: reruns.as_param({"config": SETTINGS}),
    script:
        "../scripts/step.py"


rule check:
    """List what was left out, and print the warnings and the forecast for all models."""
    input:
        remarks=rules.prepare.output.remarks,
        facts=expand(rules.design.output.facts, model=MODELS),
        designs=expand(rules.design.output.design, model=MODELS),
        aligned=expand(f"{ALIGNED}.json", study=STUDIES, model=MODELS),
        compiled=COMPILED,  # the forecast times the kernel
        stamp=stamp("prepare.check"),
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
        call("prepare.check"),
        lambda wildcards, input: reruns.as_param({"cores": local_cores()}),
    script:
        "../scripts/step.py"
