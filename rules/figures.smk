# Which figures exist depends on the results, so each rule's output is a folder. Snakemake
# empties it before the job, and `--report` lists the files that are in it.


rule figures:
    """Draw all of one model's figures."""
    input:
        design=rules.design.output.design,
        taxa=rules.prepare.output.taxa,
        row=rules.aggregate.output.row,
        ranking=rules.aggregate.output.ranking,
        curve=rules.aggregate.output.curve,
        null=rules.aggregate.output.null,
        matrices=rules.matrix.output.matrices,
        signature=rules.signature.output.facts,
        signature_coefficients=rules.signature.output.coefficients,
        signature_curve=rules.signature.output.curve,
        signature_scores=rules.signature.output.scores,
    output:
        folder=report(
            directory(f"{MODEL}/figures"),
            patterns=["{figure}.png"],
            caption="../resources/report/figure.rst",
            category="Figures by model",
            subcategory="Model {model}",
            labels={"figure": "{figure}"},
        ),
    log:
        f"{LOGS}/{{model}}/figures.log",
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory(),
        runtime=JOBS.runtime(),
    params:
        vector_format=SETTINGS["figures"]["vector_format"],
        simulated=SIMULATED,
        seed=value("seed"),
        watch=code("figures"),
    script:
        "../scripts/draw_figures.py"


rule compare:
    """Draw the figures that put the models side by side."""
    input:
        rows=expand(rules.aggregate.output.row, model=MODELS),
        taxa=rules.prepare.output.taxa,
    output:
        folder=report(
            directory(f"{RESULTS}/figures"),
            patterns=["{figure}.png"],
            caption="../resources/report/figure.rst",
            category="Model comparison",
            labels={"figure": "{figure}"},
        ),
    log:
        f"{LOGS}/compare.log",
    localrule: True
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory(),
        runtime=JOBS.runtime(),
    params:
        vector_format=SETTINGS["figures"]["vector_format"],
        simulated=SIMULATED,
        watch=code("compare"),
    script:
        "../scripts/compare_models.py"
