rule summary:
    """Put the models side by side. Asking for this builds every table and no figure."""
    input:
        conclusions=expand(rules.aggregate.output.conclusion, model=MODELS),
        signatures=expand(rules.signature.output.facts, model=MODELS),
        validations=expand(rules.validate.output.scored, study=STUDIES),
        facts=lambda w: rules.design.output.facts.format(model=MODELS[0]),
        taxa=rules.prepare.output.taxa,
        checked=rules.check.output.checked,
        matrices=JOBS.matrices,
        stamp=stamp("summary.summary"),
    output:
        table=f"{RESULTS}/summary.tsv",
        text=f"{RESULTS}/summary.txt",
        console=f"{WORK}/console.txt",
        remarks=f"{WORK}/warnings.json",
    log:
        f"{LOGS}/summary.log",
    localrule: True
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory(),
        runtime=JOBS.runtime(),
    params:
        call("summary.summary"),
    script:
        "../scripts/step.py"
