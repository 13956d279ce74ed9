# The rule in which each question ends. The summary, the figures and the report loop over them.
ANSWERING = [
    rules.community,
    rules.associate,
    rules.confounders,
    rules.join_variables,
    rules.predictor,
    rules.aggregate,
    rules.signature,
]
ANSWERS = expand(
    [rules.design.output.facts, *(rule.output.answer for rule in ANSWERING)], model=MODELS
)
# The names of each question's tables, by the name of its stored answer.
TABLES_OF = {
    Path(rule.output.answer).name: [Path(table).stem for table in rule.output.tables]
    for rule in ANSWERING
}


rule summary:
    """Put the models side by side. Asking for this builds every table and no figure."""
    input:
        answers=ANSWERS,
        validations=expand(rules.validate.output.scored, study=STUDIES),
        taxa=rules.prepare.output.taxa,
        checked=rules.check.output.checked,
        forecast=rules.forecast.output.planned,
        matrices=JOBS.matrices if SEARCHING else [],
        stamp=stamp("summary.summary"),
    output:
        table=f"{RESULTS}/summary.tsv",
        text=f"{RESULTS}/summary.txt",
        console=f"{WORK}/console.txt",
        remarks=f"{WORK}/warnings.json",
    log:
        f"{LOGS}/summary.log",
    localrule: True
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory(),
        runtime=JOBS.runtime(),
    params:
        call("summary.summary"),
    shell:
        STEP
