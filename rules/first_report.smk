# The search takes most of a run. These rules write a report from the other answers, beside it.

POSTPONED = [rules.aggregate, rules.signature]
FIRST = f"{WORK}/first_report/models/{{model}}"


rule postpone:
    """Write the empty answers that stand in for the search's and the signature's."""
    input:
        prepared=rules.prepare.output.prepared,
        facts=rules.design.output.facts,
        design=rules.design.output.design,
        stamp=stamp("first_report.postpone"),
    output:
        files=[f"{FIRST}/{Path(file).name}" for rule in POSTPONED for file in rule.output],
    log:
        f"{LOGS}/{{model}}/postpone.log",
    priority: 2
    localrule: True
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory(),
        runtime=JOBS.runtime(),
    params:
        call("first_report.postpone"),
    shell:
        STEP


FIRST_FILES = [
    *rules.design.output,
    *(file for rule in ANSWERING if rule not in POSTPONED for file in rule.output),
    *rules.postpone.output,
]


rule first_figures:
    """Draw the figures that do not wait for the search, for the page alone."""
    input:
        files=FIRST_FILES,
        prepared=rules.prepare.output.prepared,
        stamp=stamp("figures.figures.first"),
    output:
        for_page=f"{FIRST}/figures.json",
    log:
        f"{LOGS}/{{model}}/first_figures.log",
    priority: 2
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory("figures"),
        runtime=JOBS.runtime(),
    params:
        call("figures.figures.first"),
    shell:
        STEP


rule first_report:
    """Write report.html, marked as incomplete, until the search has ended."""
    input:
        detected=rules.read.output.detected,
        prepared=rules.prepare.output.prepared,
        taxa=rules.prepare.output.taxa,
        dropped=rules.check.output.dropped,
        checked=rules.check.output.checked,
        files=expand([*FIRST_FILES, *rules.first_figures.output], model=MODELS),
        stamp=stamp("first_report.first_report"),
    output:
        written=f"{WORK}/first_report/written.txt",
    log:
        f"{LOGS}/first_report.log",
    priority: 2
    localrule: True
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory("report"),
        runtime=JOBS.runtime(),
    params:
        call("first_report.first_report", tables_of=TABLES_OF),
    shell:
        STEP
