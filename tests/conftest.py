import os
from pathlib import Path

import pytest

# Only tests/gpu, in a process of its own, uses a GPU. The others expect a CPU's exact results.
if "SEIZURENET_TEST_DEVICE" not in os.environ:
    os.environ["CUDA_VISIBLE_DEVICES"] = ""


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
        patch.setenv("WANDB_BASE_URL", "http://127.0.0.1:9")
        yield


@pytest.fixture(scope="session")
def clips(tmp_path_factory):
    """Two classes of 15 clips: 8 s of two channels at 128 Hz."""
    from tests.generated import write_class_folders

    return write_class_folders(tmp_path_factory.mktemp("clips"), per_class=15, suffix=".edf")


@pytest.fixture(scope="session")
def nights(tmp_path_factory):
    """Four patients with four recordings of 180 s, three of which have a seizure at 90 s."""
    from tests.generated import write_events_folder

    channels = ("FP1-F7", "F7-T7", "C3-P3")
    return write_events_folder(tmp_path_factory.mktemp("nights"), 4, 4, 180, channels=channels)


@pytest.fixture(scope="session")
def classifier_run(clips, tmp_path_factory):
    from tests.commands import seizurenet

    out = tmp_path_factory.mktemp("classifier") / "run"
    short = ("--trainer.max_epochs", 4, "--data.loading.windows_per_epoch", 256)
    seizurenet("run", "classify", "--data.root", clips, "--out", out, *short)
    return out


@pytest.fixture(scope="session")
def detector_run(nights, tmp_path_factory):
    from tests.commands import seizurenet

    out = tmp_path_factory.mktemp("detector") / "run"
    short = ("--trainer.max_epochs", 4, "--data.loading.windows_per_epoch", 512)
    seizurenet("run", "detector", "--data.root", nights, "--out", out, *short)
    return out


@pytest.fixture(scope="session")
def seeds_run(nights, tmp_path_factory):
    from tests.commands import BRIEF, seizurenet
    from tests.few_reports import one_report

    out = tmp_path_factory.mktemp("seeds") / "run"
    words = ("--data.root", nights, "--out", out, *BRIEF, "--baselines", "null")
    with one_report(out):
        seizurenet("run", "detector", *words, "--seeds", 2)
    return out


@pytest.fixture(scope="session")
def resnet18():
    """ImageNet's, without its head. Tests that need the model hub skip without it."""
    import timm

    try:
        return timm.create_model("resnet18.a1_in1k", pretrained=True, num_classes=0).eval()
    except Exception as error:
        pytest.skip(f"the model hub is out of reach: {type(error).__name__}")
