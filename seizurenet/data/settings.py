"""The groups of options that the DataModule takes."""

from dataclasses import dataclass
from typing import Literal

from seizurenet.errors import SeizureNetError


def _require(holds: bool, option: str, value: object, wanted: str) -> None:
    if not holds:
        raise SeizureNetError(f"--data.{option} is {value}. Give {wanted}.")


@dataclass(frozen=True)
class Windows:
    """How recordings are cut.

    Args:
        length_s: Seconds in a window. Default: ``samples``, or a length that suits the recordings.
        samples: Samples in a window, where ``length_s`` is not given.
        overlap: The share of a window that the next one repeats.
        random_crop: Start each training window anywhere in its span, anew in each epoch.
        each_channel: Make each channel of a window an example of its own.
        chain: Join each class's recordings end to end first. Only with the window split.
        per_class: Keep a seeded sample of at most this many windows of each class of clips.
    """

    length_s: float | None = None
    samples: int | None = None
    overlap: float = 0.0
    random_crop: bool = False
    each_channel: bool = False
    chain: bool = False
    per_class: int | None = None

    def __post_init__(self) -> None:
        length, samples = self.length_s, self.samples
        _require(length is None or length > 0, "windows.length_s", length, "seconds above 0")
        _require((length or 0) <= 86400, "windows.length_s", length, "at most 86400 s, a day")
        _require(samples is None or samples > 1, "windows.samples", samples, "at least 2")
        _require((samples or 0) <= 10**9, "windows.samples", samples, "at most 1000000000")
        most = self.per_class
        _require(most is None or most > 0, "windows.per_class", most, "at least 1")
        _require(0 <= self.overlap < 1, "windows.overlap", self.overlap, "a share from 0 up to 1")


@dataclass(frozen=True)
class Crops:
    """What a network that answers for each second trains on. Its windows are those seconds.

    Args:
        length_s: Seconds in a crop. Default: no crops; the network sees one window at a time.
        channels: The most in a crop, drawn at random. With far fewer than the recordings have, a
            focal seizure looks like one bad electrode. Validation, test and detection use all.
        seizure_share: Of the crops that are aimed at a seizure.
        mined_share: Of the crops that return to a false alarm of the epoch before.
        keep_band: ``SimulatedEquipment`` keeps the preprocessing's band, not 0.5 to 40 Hz.
    """

    length_s: int | None = None
    channels: int = 16
    seizure_share: float = 0.45
    mined_share: float = 0.15
    keep_band: bool = False

    def __post_init__(self) -> None:
        length = self.length_s
        _require(length is None or 8 <= length <= 3600, "crops.length_s", length, "8 to 3600")
        _require(0 < self.channels <= 1024, "crops.channels", self.channels, "1 to 1024")
        for name in ("seizure_share", "mined_share"):
            share = getattr(self, name)
            _require(0 <= share < 1, f"crops.{name}", share, "a share from 0 up to 1")


@dataclass(frozen=True)
class Stages:
    """The spans around a seizure, in seconds.

    Args:
        preictal_s: Before onset.
        postictal_s: After offset.
        interictal_s: Take only this much after each postictal span. Default: all other time.
        match_interictal: Keep a seeded sample of each patient's interictal windows, as large as
            the other classes are on average.
    """

    preictal_s: float = 100.0
    postictal_s: float = 600.0
    interictal_s: float | None = None
    match_interictal: bool = False

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            _require(value is None or value >= 0, f"stages.{name}", value, "0 or more seconds")


@dataclass(frozen=True)
class SeenPatients:
    """What to do where the test data holds patients that a given model has learnt from.

    Args:
        leave_out: Keep them out of the test data. Training may still use them.
        same_ids: Whether a common id such as sub-01 means the same person here as in the model's
            data. Default: ask.

    Example:
        >>> EEGDataModule("ward", seen=SeenPatients(same_ids=False))
    """

    leave_out: bool = False
    same_ids: bool | None = None


@dataclass(frozen=True)
class Shares:
    """How much is held out.

    Args:
        test: The share of the groups that is test data, in a run without folds.
        val: The share of the remaining groups that is validation data.
    """

    test: float = 0.2
    val: float = 0.15

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            _require(0 < value < 1, f"shares.{name}", value, "a share between 0 and 1")


@dataclass(frozen=True)
class Loading:
    """How batches are drawn.

    Args:
        balanced: Draw each class equally often for training.
        windows_per_epoch: Over all devices. Default: as many as the training set holds.
        workers: Loader processes for each device. Default: none on a CPU, up to 4 for a GPU.
        same_steps: On any number of devices, take the steps that one device would: they share
            each batch, down to 8 windows each. Otherwise more devices take fewer, larger steps.
        val_windows: Each epoch validates on a fixed sample of this many. ``auto`` is half of the
            epoch's training windows, or all if they are few. Default: all.
    """

    balanced: bool = False
    windows_per_epoch: int | None = None
    workers: int | None = None
    same_steps: bool = False
    val_windows: int | Literal["auto"] | None = None

    def __post_init__(self) -> None:
        count = self.windows_per_epoch
        _require(count is None or count > 0, "loading.windows_per_epoch", count, "at least 1")
        sample = self.val_windows
        _require(
            not isinstance(sample, int) or sample > 0, "loading.val_windows", sample, "at least 1"
        )
        _require((self.workers or 0) >= 0, "loading.workers", self.workers, "0 or more")
