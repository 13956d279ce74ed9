rule predictor:
    """Fit the predictor, and test it on held-out samples and on each study left out."""
    input:
        prepared=rules.prepare.output.prepared,
        facts=rules.design.output.facts,
        design=rules.design.output.design,
        stamp=stamp("prediction.predictor"),
    output:
        tables=tables("predictor", "predictor_panels", "predictor_scores", "transfer"),
        saved=f"{MODEL}/predictor.json",
        prediction=f"{MODEL_WORK}/prediction.npz",
    log:
        f"{LOGS}/{{model}}/predictor.log",
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory(table_copies=16),
        runtime=JOBS.runtime("predictor"),
    params:
        call("prediction.predictor"),
    script:
        "../scripts/step.py"
