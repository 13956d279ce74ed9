rule community:
    """Test whether the whole community differs, and its diversity."""
    input:
        prepared=rules.prepare.output.prepared,
        facts=rules.design.output.facts,
        design=rules.design.output.design,
        stamp=stamp("questions.question.community"),
    output:
        tables=tables("community", "diversity", "ordination", "rarefaction", "shared_taxa"),
        matrices=directory(f"{MODEL}/distances"),
        answer=stored_answer("community"),
    log:
        f"{LOGS}/{{model}}/community.log",
    priority: 2
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory(table_copies=16),
        runtime=JOBS.runtime("community"),
    params:
        call("questions.question.community"),
    shell:
        STEP


rule confounders:
    """Try each column that the model leaves out as one more covariate."""
    input:
        prepared=rules.prepare.output.prepared,
        facts=rules.design.output.facts,
        design=rules.design.output.design,
        earlier=[rules.associate.output.answer],
        stamp=stamp("questions.question.confounders"),
    output:
        tables=tables("confounders"),
        answer=stored_answer("confounders"),
    log:
        f"{LOGS}/{{model}}/confounders.log",
    priority: 2
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory(table_copies=16),
        runtime=JOBS.runtime("confounders"),
    params:
        call("questions.question.confounders"),
    shell:
        STEP
