"""A user's module as an encoder."""

import inspect

from torch import Tensor, nn

from seizurenet import parts
from seizurenet.errors import SeizureNetError
from seizurenet.models.base import cause_of, trial
from seizurenet.models.encoders.base import Encoder, EncoderInput, as_steps


class OwnEncoder(Encoder):
    """The module gives (n, feature), (n, feature, step) or (n, feature, row, step)."""

    def __init__(self, wanted: parts.Part | nn.Module, given: EncoderInput) -> None:
        super().__init__()
        body = wanted if isinstance(wanted, nn.Module) else _built(wanted, given)
        self.body, self.title = body, type(body).__name__
        if wanted is body:
            self.stored_arguments = {"encoder": parts.describe(body, parts.FROM_DATA)}
        declared = getattr(body, "takes", None) or list(inspect.signature(body.forward).parameters)
        self.takes = "signal" if declared in ("signal", ("signal",), ["signal"]) else "image"
        shape = (1, given.samples) if self.takes == "signal" else (given.planes, *given.image_size)
        try:
            output = trial(body, *shape)
        except Exception as error:
            raise SeizureNetError(
                f"{self.title} fails on one channel's {self.takes} of shape {(2, *shape)} "
                f"({cause_of(error)}). Name in_channels and image_size, or signal_samples, in its "
                "constructor to be told them."
            ) from error
        if not isinstance(output, Tensor) or output.ndim not in (2, 3, 4) or len(output) != 2:
            raise SeizureNetError(
                f"{self.title} must give one tensor of features: (batch, feature), "
                "(batch, feature, time) or (batch, feature, row, time)."
            )
        self.features = _steps(output).shape[-1]

    def forward(self, channel: Tensor) -> Tensor:
        return _steps(self.body(channel.contiguous()))


def _built(part: parts.Part, given: EncoderInput) -> nn.Module:
    if parts.is_own(part["class_path"]):
        raise SeizureNetError(
            f"{part['class_path']} is not an encoder. Give --model.network.encoder small, "
            "timm/NAME, torchvision/NAME, braindecode/NAME or a class of your own."
        )
    body = parts.build(
        part,
        in_channels=given.planes,
        image_size=list(given.image_size),
        image_range=list(given.image_range),
        signal_channels=1,
        signal_samples=given.samples,
        sampling_rate=given.sampling_rate,
    )
    if not isinstance(body, nn.Module):
        raise SeizureNetError(f"{part['class_path']} is not a torch.nn.Module.")
    return body


def _steps(output: Tensor) -> Tensor:
    if output.ndim == 4:
        return as_steps(output)
    return output.mT if output.ndim == 3 else output[:, None]
