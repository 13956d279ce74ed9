rule predictor:
    """Fit the predictor, and test it on held-out samples and on each study left out."""
    input:
        prepared=rules.prepare.output.prepared,
        facts=rules.design.output.facts,
        design=rules.design.output.design,
        stamp=stamp("questions.question.predict"),
    output:
        tables=tables("predictor", "predictor_panels", "predictor_scores", "transfer"),
        documents=[f"{MODEL}/predictor.json"],
        answer=stored_answer("predict"),
    log:
        f"{LOGS}/{{model}}/predictor.log",
    priority: 2.5  # the longest of the quick questions
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory(table_copies=16),
        runtime=JOBS.runtime("predictor"),
    params:
        call("questions.question.predict"),
    shell:
        STEP
