rule signature:
    """Fit the penalised log-contrast signature."""
    input:
        design=rules.design.output.design,
    output:
        coefficients=f"{MODEL}/signature.tsv",
        ratios=f"{MODEL}/signature_ratios.tsv",
        curve=f"{MODEL}/signature_cv.tsv",
        scores=f"{MODEL}/signature_scores.tsv",
        facts=f"{MODEL}/signature.json",
    log:
        f"{LOGS}/{{model}}/signature.log",
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory(pair_arrays=8, table_copies=16),
        runtime=JOBS.runtime(jobs.signature_seconds),
    params:
        settings=value("signature"),
        seed=value("seed"),
        watch=code("signature"),
    script:
        "../scripts/fit_signature.py"
