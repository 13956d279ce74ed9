"""The penalised log-contrast signature: an elastic net on all pairwise log-ratios."""

from dataclasses import dataclass

from otusep._questions.predict import SavingSettings
from otusep._settings.records import key


@dataclass(frozen=True)
class Settings(SavingSettings):
    seed: int = key("seed")
    enabled: bool = key("signature.enabled")
    alpha: float = key("signature.alpha")
    rule: str | float = key("signature.lambda")
    folds: int = key("signature.folds")
    noun: str = key("feature_name")
