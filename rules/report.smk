rule report:
    """Write the one offline page that holds all results."""
    input:
        detected=rules.read.output.detected,
        prepared=rules.prepare.output.prepared,
        dropped=rules.check.output.dropped,
        summary=rules.summary.output.table,
        remarks=rules.summary.output.remarks,
        comparison=rules.compare.output.for_page,
        drawn=rules.compare.output.folder,
        files=expand([*MODEL_FILES, *rules.figures.output], model=MODELS),
        validations=expand(rules.validate.output.table, study=STUDIES),
        validation_inputs=expand(rules.read_validation.output.detected, study=STUDIES),
        first=rules.first_report.output if SEARCHING else [],
        stamp=stamp("report.report"),
    output:
        page=report(
            f"{RESULTS}/report.html",
            caption="../resources/report/page.rst",
            category="All results",
            labels={"page": "otusep report"},
        ),
    log:
        f"{LOGS}/report.log",
    localrule: True
    conda:
        ENV
    resources:
        mem_mb=JOBS.memory("report"),
        runtime=JOBS.runtime("report"),
    params:
        call("report.report", tables_of=TABLES_OF),
    shell:
        STEP
