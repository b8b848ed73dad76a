"""A braindecode network as an encoder of one channel's waveform."""

from torch import Tensor, nn

from seizurenet.models.braindecode import Braindecode
from seizurenet.models.encoders.base import Encoder, EncoderInput
from seizurenet.models.libraries.base import Source

# Some networks ask where a channel lies, and an encoder treats all channels alike.
_STAND_IN = "Cz"


class BraindecodeEncoder(Encoder):
    """Its classifier is replaced by a projection, which is the one end that all of them share."""

    takes = "signal"
    features = 64

    def __init__(self, source: Source, given: EncoderInput) -> None:
        super().__init__()
        name = source.name.removeprefix("braindecode/")
        shape = (self.features, [_STAND_IN], given.samples, given.sampling_rate)
        self.body = Braindecode(name, *shape, source.weights, source.hub_config, **source.options)
        self.title = name
        if source.weights is None:
            self.start_note = f"The encoder {name} started from random weights."
        self.stored_arguments = {
            "encoder": source.name,
            "options": source.options or None,
        } | self.body.stored_arguments

    @property
    def new_layers(self) -> list[nn.Module]:
        return [] if self.body.head is None else [self.body.head]

    def forward(self, signal: Tensor) -> Tensor:
        return self.body(signal)[:, None]
