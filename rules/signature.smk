rule signature:
    """Fit the penalised log-contrast signature."""
    input:
        prepared=rules.prepare.output.prepared,
        facts=rules.design.output.facts,
        design=rules.design.output.design,
        stamp=stamp("questions.question.signature"),
    output:
        tables=tables("signature", "signature_ratios", "signature_cv", "signature_scores"),
        documents=[f"{MODEL}/signature.json", f"{MODEL}/signature_model.json"],
        answer=stored_answer("signature"),
    log:
        f"{LOGS}/{{model}}/signature.log",
    priority: 0.5  # before the replicates, as it cannot be shared between cores
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory(table_copies=10),
        runtime=JOBS.runtime("signature"),
    params:
        call("questions.question.signature"),
    shell:
        STEP
