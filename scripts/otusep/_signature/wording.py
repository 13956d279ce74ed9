"""What a signature means, in plain sentences."""

from otusep._signature.fit import OutOfFold, Settings, Signature
from otusep._signature.selection import lambda_path


def statement(
    fitted: Signature, held_out: OutOfFold | None, settings: Settings, *, adjusted: bool
) -> str:
    model = fitted.model
    if not model.n_ratios:
        return _why_empty(fitted, settings, "the covariates alone" if adjusted else "chance")
    ratios = "1 log-ratio" if model.n_ratios == 1 else f"{model.n_ratios:,} log-ratios"
    size = f"The signature has {ratios} of {model.n_otus:,} OTUs"
    if held_out is None:
        return f"{size}."
    versus = (
        f"{held_out.baseline_auc:.3f} for the covariates alone" if adjusted else "0.5 by chance"
    )
    return f"{size}. Its out-of-fold AUC is {held_out.auc:.3f}, against {versus}."


def _why_empty(fitted: Signature, settings: Settings, baseline: str) -> str:
    if not fitted.lambda_max:
        return f"The signature is empty: no log-ratio fits the classes better than {baseline}."
    if fitted.penalty is None:
        return "No signature was fitted: a class has too few subjects to choose λ."
    if isinstance(settings.rule, str):
        better = "clearly better" if settings.rule == "1se" else "better"
        return (
            "The signature is empty: no set of log-ratios predicts held-out samples "
            f"{better} than {baseline}."
        )
    return (
        f"The signature is empty at λ = {fitted.penalty:.4g}; "
        f"log-ratios enter below {fitted.lambda_max:.4g}."
    )


def cautions(
    fitted: Signature, held_out: OutOfFold | None, settings: Settings, n_folds: int | None
) -> list[str]:
    found = []
    if not fitted.lambda_max:
        found.append(
            "Log-ratios have nothing to explain: they are constant, have the same mean in "
            "every class, or the covariates already separate the classes."
        )
    elif fitted.penalty is None:
        found.append(
            "λ cannot be cross-validated, since not even two folds can each hold every class. "
            "Leave out the smallest class, or set signature.lambda to a number."
        )
    if n_folds and n_folds < settings.folds:
        found.append(
            f"Cross-validation used {n_folds} folds instead of {settings.folds}, "
            "so that each holds every class."
        )
    if fitted.curve and fitted.curve.lambda_min <= lambda_path(fitted.lambda_max)[-1]:
        found.append(
            "The cross-validated deviance still falls at the end of the λ path, as happens "
            "when the classes are nearly separated or alpha is small. The sizes of the "
            "coefficients then depend on where the path ends."
        )
    if held_out is None:
        found.append("There is no out-of-fold AUC: a class has too few subjects.")
    if not fitted.converged or (held_out and not held_out.converged):
        found.append("Some fits stopped short of convergence, so the results are approximate.")
    return found
