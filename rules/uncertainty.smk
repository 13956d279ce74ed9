rule replicate_shard:
    """Screen part of a replicate that is too long for one job."""
    input:
        design=SCREENED_DESIGN,
        observed=for_bootstrap(rules.select.output.observed),
        compiled=COMPILED,
        stamp=stamp("uncertainty.replicate_shard", JOBS.design_file),
    output:
        shard=temp(f"{MODEL_WORK}/{{kind}}/shards/{{index}}_{{span}}.npz"),
    log:
        f"{LOGS}/{{model}}/{{kind}}/{{index}}_{{span}}.log",
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory("replicate_shard", table_copies=5),
        runtime=JOBS.runtime("replicate_shard"),
    params:
        call("uncertainty.replicate_shard"),
    shell:
        STEP


rule replicates:
    """Repeat screen and selection on bootstrap samples, permuted labels or training folds."""
    input:
        design=SCREENED_DESIGN,
        observed=for_bootstrap(rules.select.output.observed),
        shards=JOBS.replicate_shards,
        compiled=COMPILED,
        stamp=stamp("uncertainty.replicates", JOBS.design_file),
    output:
        batch=f"{MODEL_WORK}/{{kind}}/{{span}}.npz",
    log:
        f"{LOGS}/{{model}}/{{kind}}/{{span}}.log",
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory("replicates", table_copies=7),
        runtime=JOBS.runtime("replicates"),
    params:
        call("uncertainty.replicates"),
    shell:
        STEP


SEARCH_RESULTS = {
    "screened": rules.merge.output.screened,
    **rules.select.output,
    **{kind: JOBS.batches(kind) for kind in reruns.KINDS},
}


rule aggregate:
    """Turn a model's replicates into intervals, p-values and stability."""
    input:
        **(SEARCH_RESULTS if SEARCHING else {}),
        prepared=rules.prepare.output.prepared,
        facts=rules.design.output.facts,
        design=rules.design.output.design,
        differences=rules.associate.output.answer,
        stamp=stamp("aggregate.aggregate"),
    output:
        tables=tables(
            "ranking",
            "separability",
            "rho_sensitivity",
            "permutations",
            "cross_validation",
            "best_pairs",
            "best_pair_coefficients",
        ),
        answer=stored_answer("separate"),
    log:
        f"{LOGS}/{{model}}/aggregate.log",
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory("aggregate", table_copies=4),
        runtime=JOBS.runtime(),
    params:
        call("aggregate.aggregate"),
    shell:
        STEP
