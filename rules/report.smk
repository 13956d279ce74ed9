TEMPLATES = ROOT / "resources" / "report"


rule report:
    """Write the one offline page that holds all results."""
    input:
        detected=rules.read.output.detected,
        taxa=rules.prepare.output.taxa,
        dropped=rules.check.output.dropped,
        checked=rules.check.output.checked,
        comparison=rules.compare.output.folder,
        facts=expand(rules.design.output.facts, model=MODELS),
        rows=expand(rules.aggregate.output.row, model=MODELS),
        rankings=expand(rules.aggregate.output.ranking, model=MODELS),
        pairs=expand(rules.aggregate.output.pairs, model=MODELS),
        coefficients=expand(rules.aggregate.output.coefficients, model=MODELS),
        sensitivities=expand(rules.aggregate.output.rho, model=MODELS),
        signatures=expand(rules.signature.output.facts, model=MODELS),
        signature_coefficients=expand(rules.signature.output.coefficients, model=MODELS),
        signature_ratios=expand(rules.signature.output.ratios, model=MODELS),
        figures=expand(rules.figures.output.folder, model=MODELS),
        validations=expand(rules.validate.output.table, study=STUDIES),
        validation_inputs=expand(rules.read_validation.output.detected, study=STUDIES),
        after=rules.summary.output,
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
        mem_mb=JOBS.memory(),
        runtime=JOBS.runtime(),
    params:
        settings=setting(*SETTINGS),
        simulated=SIMULATED,
        root=lambda w: str(ROOT),
        watch_templates=[content(str(path)) for path in sorted(TEMPLATES.glob("[!.]*"))],
        watch=code("report"),
    script:
        "../scripts/write_report.py"
