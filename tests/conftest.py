import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def real_data():
    """The folder of real public EEG; tests that need it skip without it."""
    folder = os.environ.get("SEIZURENET_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("SEIZURENET_TEST_DATA does not name the folder of real EEG")
    return Path(folder).resolve()


@pytest.fixture(scope="session", autouse=True)
def private_folders(tmp_path_factory):
    """Keep tests away from the user's cache, and W&B away from the network."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SEIZURENET_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("WANDB_MODE", "offline")
        patch.setenv("WANDB_ERROR_REPORTING", "false")
        yield
