checkpoint choose_variables:
    """Read the variables, refuse too many, and cut them into jobs."""
    input:
        prepared=rules.prepare.output.prepared,
        facts=rules.design.output.facts,
        design=rules.design.output.design,
        stamp=stamp("variables.choose"),
    output:
        batches=f"{MODEL_WORK}/variables/batches.json",
    log:
        f"{LOGS}/{{model}}/choose_variables.log",
    priority: 4  # so that a refusal waits for no test
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory(),
        runtime=JOBS.runtime(),
    params:
        call("variables.choose"),
    shell:
        STEP


rule link_variables:
    """Test every taxon against some of the variables."""
    input:
        prepared=rules.prepare.output.prepared,
        facts=rules.design.output.facts,
        design=rules.design.output.design,
        stamp=stamp("variables.link_batch"),
    output:
        links=f"{MODEL_WORK}/variables/{{span}}.npz",
    log:
        f"{LOGS}/{{model}}/variables/{{span}}.log",
    priority: 2
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory("link_variables", table_copies=24),
        runtime=JOBS.runtime("link_variables"),
    params:
        call("variables.link_batch"),
    shell:
        STEP


rule join_variables:
    """Join the variables' links, and test them against the community and the classes."""
    input:
        prepared=rules.prepare.output.prepared,
        facts=rules.design.output.facts,
        design=rules.design.output.design,
        links=variable_batches,
        stamp=stamp("variables.join"),
    output:
        tables=tables("variables", "variance", "constrained", "measurements"),
        answer=stored_answer("variables"),
    log:
        f"{LOGS}/{{model}}/join_variables.log",
    priority: 2
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory("join_variables", table_copies=16),
        runtime=JOBS.runtime("join_variables"),
    params:
        call("variables.join"),
    shell:
        STEP
