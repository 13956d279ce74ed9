# These jobs go before the other heavy ones, because the bootstrap waits for them.

# They and the replicates go by the design's content, which is in their stamps, and not by its date.
# Only a checkpoint's output may be ancient(). While a job is due, Snakemake does not look at the
# jobs after it, and it plans them anew only after a checkpoint.
SCREENED_DESIGN = ancient(f"{MODEL_WORK}/design.npz")


rule compile:
    """Compile the kernel beside the first jobs, so that no core waits for it later."""
    input:
        stamp=stamp("compile.kernel"),
    output:
        compiled=f"{WORK}/compiled_{{part}}",
    log:
        f"{LOGS}/compile/{{part}}.log",
    priority: 1.5  # after the first report, unless a core is idle
    localrule: True
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory(table_copies=0),
        runtime=JOBS.runtime(),
    params:
        call("compile.kernel"),
    shell:
        STEP


rule screen:
    """Fit and score one shard of a model's OTU pairs."""
    input:
        design=SCREENED_DESIGN,
        compiled=COMPILED,
        stamp=stamp("screen.screen", JOBS.design_file),
    output:
        shard=temp(f"{MODEL_WORK}/screen/{{span}}.npz"),
    log:
        f"{LOGS}/{{model}}/screen/{{span}}.log",
    priority: 1
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory("screen", table_copies=4),
        runtime=JOBS.runtime("screen"),
    params:
        call("screen.screen"),
    shell:
        STEP


rule merge:
    """Rank the OTUs from all shards; a missing or doubled pair is an error."""
    input:
        design=SCREENED_DESIGN,
        shards=JOBS.shards,
        stamp=stamp("screen.merge", JOBS.design_file),
    output:
        screened=f"{MODEL_WORK}/pairs.npz",
    log:
        f"{LOGS}/{{model}}/merge.log",
    priority: 1
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory("merge", table_copies=0),
        runtime=JOBS.runtime(),
    params:
        call("screen.merge"),
    shell:
        STEP


rule select:
    """Find the peak of the S_k curve, its knee and its joint SE."""
    input:
        design=SCREENED_DESIGN,
        screened=rules.merge.output.screened,
        stamp=stamp("screen.select", JOBS.design_file),
    output:
        observed=f"{MODEL_WORK}/observed.npz",
        best=f"{MODEL_WORK}/best_pairs.npz",
    log:
        f"{LOGS}/{{model}}/select.log",
    priority: 1
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory("select", table_copies=5),
        runtime=JOBS.runtime("select"),
    params:
        call("screen.select"),
    shell:
        STEP


rule matrix:
    """Write the AUC and variance matrices."""
    input:
        unpack(rho_inputs),
        design=SCREENED_DESIGN,
        screened=rules.merge.output.screened,
        shards=JOBS.shards_if_wide,
        stamp=stamp("screen.matrix", JOBS.design_file),
    output:
        matrices=f"{MODEL}/auc.npz",
    log:
        f"{LOGS}/{{model}}/matrix.log",
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory("matrix", table_copies=0),
        runtime=JOBS.runtime(),
    params:
        call("screen.matrix"),
    shell:
        STEP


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
        mem_mb=JOBS.memory("matrix_table", table_copies=0),
        runtime=JOBS.runtime(),
    params:
        call("screen.matrix_table"),
    shell:
        STEP
