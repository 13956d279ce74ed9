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
        runtime=JOBS.runtime("screen"),
    params:
        call("screen.screen"),
    script:
        "../scripts/step.py"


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
        mem_mb=JOBS.memory(pair_arrays=5),
        runtime=JOBS.runtime(),
    params:
        call("screen.merge"),
    script:
        "../scripts/step.py"


rule select:
    """Rank the OTUs, and find the S_k curve, its peak, its knee and its joint SE."""
    input:
        design=rules.design.output.design,
        scores=rules.merge.output.scores,
        stamp=stamp("screen.select"),
    output:
        observed=f"{MODEL_WORK}/observed.npz",
        best=f"{MODEL_WORK}/best_pairs.npz",
    log:
        f"{LOGS}/{{model}}/select.log",
    priority: 1
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory(pair_arrays=3),
        runtime=JOBS.runtime("select"),
    params:
        call("screen.select"),
    script:
        "../scripts/step.py"


rule matrix:
    """Write the AUC and variance matrices."""
    input:
        unpack(rho_inputs),
        design=rules.design.output.design,
        scores=rules.merge.output.scores,
        stamp=stamp("screen.matrix"),
    output:
        matrices=f"{MODEL}/auc.npz",
    log:
        f"{LOGS}/{{model}}/matrix.log",
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory(pair_arrays=6),
        runtime=JOBS.runtime(),
    params:
        call("screen.matrix"),
    script:
        "../scripts/step.py"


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
        call("screen.matrix_table"),
    script:
        "../scripts/step.py"
