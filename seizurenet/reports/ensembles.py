"""What a run's model.ckpt is, where it is an ensemble."""

from collections.abc import Mapping
from typing import Any

from seizurenet.detection.rule import DetectionRule


def ensemble_account(metrics: Mapping[str, Any]) -> list[str]:
    """Paragraphs for the report and the terminal. A single model has none."""
    if not (ensemble := metrics.get("ensemble")):
        return []
    seeds, folds = len(metrics.get("seeds", ())), [f["name"] for f in metrics.get("folds", ())]
    of = " and ".join(["seed"] * bool(seeds) + ["fold"] * bool(folds))
    account = [f"model.ckpt is an ensemble of {ensemble['members']} model(s), one for each {of}."]
    if folds:
        tested = "its seeds' ensemble" if seeds and metrics["tested"] else "its own model"
        account[0] += (
            " No test data is left for it, since other members have learnt from each fold's test "
            f"set. The results are those of each fold with {tested}. To test the ensemble, use "
            "`seizurenet evaluate` on other data."
        )
    elif ensemble["tested"]:
        account[0] += " The main results are the ensemble's."
    if seeds:
        account[0] += " The validation results are means over the seeds." * (not metrics["tested"])
    if any(name.startswith("patient-") for name in folds):
        account.append("Each patient's own model is in that patient's folder.")
    if seeds and metrics.get("baselines"):
        account.append("The baselines are those of seed-0.")
    if "rule" in ensemble:
        rule = DetectionRule(**ensemble["rule"]).in_words()
        account.append(f"The ensemble raises an alarm at {rule}. {ensemble['rule_chosen_by']}")
    return account
