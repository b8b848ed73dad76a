from pathlib import Path

from seizurenet.experiment import evaluation
from seizurenet.experiment.recipe.config import resolve_for_model
from seizurenet.inference.checkpoint import Checkpoint


def test_a_new_data_option_does_not_disown_a_stored_evaluation():
    """The hash is the one that the release with format 1 wrote for these options."""
    options = resolve_for_model(Checkpoint.read(Path("scalp")).card, Path("/eeg"), [])["data"]
    assert (
        evaluation._hash(evaluation._as_first_released(options))
        == "60e7160ef5023249dafc75c5c0e950c0"
    )
