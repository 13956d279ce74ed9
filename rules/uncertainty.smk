rule replicate_shard:
    """Screen part of a replicate that is too long for one job."""
    input:
        design=rules.design.output.design,
        observed=for_bootstrap(rules.select.output.observed),
    output:
        shard=temp(f"{MODEL_WORK}/{{kind}}/shards/{{index}}_{{span}}.npz"),
    log:
        f"{LOGS}/{{model}}/{{kind}}/{{index}}_{{span}}.log",
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory(per_shard=True),
        runtime=JOBS.runtime(jobs.shard_seconds),
    params:
        kind="{kind}",
        index="{index}",
        span="{span}",
        settings=JOBS.replicate_settings,
        watch=code("replicates"),
    script:
        "../scripts/replicate_shard.py"


rule replicates:
    """Repeat screen and selection on bootstrap samples, permuted labels or training folds."""
    input:
        design=rules.design.output.design,
        observed=for_bootstrap(rules.select.output.observed),
        shards=JOBS.replicate_shards,
    output:
        batch=f"{MODEL_WORK}/{{kind}}/{{span}}.npz",
    log:
        f"{LOGS}/{{model}}/{{kind}}/{{span}}.log",
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory(pair_arrays=2),
        runtime=JOBS.runtime(jobs.batch_seconds),
    params:
        kind="{kind}",
        span="{span}",
        settings=JOBS.replicate_settings,
        watch=code("replicates"),
    script:
        "../scripts/replicate_batch.py"


rule aggregate:
    """Turn a model's replicates into intervals, p-values and stability."""
    input:
        prepared=rules.prepare.output.prepared,
        taxa=rules.prepare.output.taxa,
        facts=rules.design.output.facts,
        design=rules.design.output.design,
        scores=rules.merge.output.scores,
        observed=rules.select.output.observed,
        best=rules.select.output.best,
        bootstrap=JOBS.batches("bootstrap"),
        permutation=JOBS.batches("permutation"),
        cross_validation=JOBS.batches("cross_validation"),
    output:
        ranking=f"{MODEL}/ranking.tsv",
        curve=f"{MODEL}/separability.tsv",
        rho=f"{MODEL}/rho_sensitivity.tsv",
        null=f"{MODEL}/permutations.tsv",
        folds=f"{MODEL}/cross_validation.tsv",
        pairs=f"{MODEL}/best_pairs.tsv",
        coefficients=f"{MODEL}/best_pair_coefficients.tsv",
        row=f"{MODEL_WORK}/result.json",
    log:
        f"{LOGS}/{{model}}/aggregate.log",
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory(pair_arrays=7),
        runtime=JOBS.runtime(),
    params:
        settings=setting("variance", *jobs.KINDS),
        watch=code("aggregate"),
    script:
        "../scripts/aggregate_model.py"
