# These jobs go before the other heavy ones, because the bootstrap waits for them.


rule screen:
    """Fit and score one shard of a model's OTU pairs."""
    input:
        design=rules.design.output.design,
    output:
        shard=temp(f"{MODEL_WORK}/screen/{{span}}.npz"),
    log:
        f"{LOGS}/{{model}}/screen/{{span}}.log",
    priority: 1
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory(per_shard=True),
        runtime=JOBS.runtime(jobs.shard_seconds),
    params:
        span="{span}",
        watch=code("screen"),
    script:
        "../scripts/screen_shard.py"


rule merge:
    """Join the shards; a missing or doubled pair is an error."""
    input:
        design=rules.design.output.design,
        shards=JOBS.shards,
    output:
        scores=f"{MODEL_WORK}/pairs.npz",
    log:
        f"{LOGS}/{{model}}/merge.log",
    priority: 1
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory(pair_arrays=6),
        runtime=JOBS.runtime(),
    params:
        watch=code("screen", "merge"),
    script:
        "../scripts/merge_shards.py"


rule select:
    """Rank the OTUs, and find the S_k curve, its peak, its knee and its joint SE."""
    input:
        design=rules.design.output.design,
        scores=rules.merge.output.scores,
    output:
        observed=f"{MODEL_WORK}/observed.npz",
        best=f"{MODEL_WORK}/best_pairs.npz",
    log:
        f"{LOGS}/{{model}}/select.log",
    priority: 1
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory(pair_arrays=5),
        runtime=JOBS.runtime(),
    params:
        k_max=SETTINGS["screen"]["k_max"],
        watch=code("select"),
    script:
        "../scripts/select_otus.py"


rule matrix:
    """Write the AUC and variance matrices."""
    input:
        unpack(rho_inputs),
        design=rules.design.output.design,
        scores=rules.merge.output.scores,
    output:
        matrices=f"{MODEL}/auc.npz",
    log:
        f"{LOGS}/{{model}}/matrix.log",
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory(pair_arrays=10),
        runtime=JOBS.runtime(),
    params:
        hanley=hanley_settings,
        watch=code("matrix"),
    script:
        "../scripts/write_matrices.py"


rule matrix_table:
    """Write the AUC matrix as text."""
    input:
        matrices=rules.matrix.output.matrices,
    output:
        table=f"{MODEL}/auc.tsv",
    log:
        f"{LOGS}/{{model}}/matrix_table.log",
    localrule: True
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory(pair_arrays=3),
        runtime=JOBS.runtime(),
    params:
        watch=code("matrix"),
    script:
        "../scripts/write_auc_table.py"
