# Which figures exist depends on the results, so each rule's output is a folder. Snakemake
# empties it before the job, and `--report` lists the files that are in it.

# All that a model's figures and the report may show.
MODEL_FILES = [
    *rules.design.output,
    *(rules.matrix.output if SEARCHING else []),
    *(file for rule in ANSWERING for file in rule.output),
]


rule figures:
    """Draw all of one model's figures."""
    input:
        files=MODEL_FILES,
        prepared=rules.prepare.output.prepared,
        stamp=stamp("figures.figures"),
    output:
        folder=report(
            directory(f"{MODEL}/figures"),
            patterns=["{figure}.png"],
            caption="../resources/report/figure.rst",
            category="Figures by model",
            subcategory="Model {model}",
            labels={"figure": "{figure}"},
        ),
        for_page=f"{MODEL_WORK}/figures.json",
    log:
        f"{LOGS}/{{model}}/figures.log",
    conda:
        ENV
    threads: drawing_cores
    resources:
        mem_mb=JOBS.memory("figures"),
        runtime=JOBS.runtime(),
    params:
        call("figures.figures"),
    shell:
        STEP


rule compare:
    """Draw the figures that put the models side by side."""
    input:
        answers=expand([rules.design.output.facts, rules.aggregate.output.answer], model=MODELS),
        taxa=rules.prepare.output.taxa,
        stamp=stamp("figures.compare"),
    output:
        folder=report(
            directory(f"{RESULTS}/figures"),
            patterns=["{figure}.png"],
            caption="../resources/report/figure.rst",
            category="Model comparison",
            labels={"figure": "{figure}"},
        ),
        for_page=f"{WORK}/figures.json",
    log:
        f"{LOGS}/compare.log",
    localrule: True
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory(),
        runtime=JOBS.runtime(),
    params:
        call("figures.compare"),
    shell:
        STEP
