"""From ``--model.network.encoder`` and its options to an encoder."""

from dataclasses import dataclass, replace
from typing import Any

from torch import nn

from seizurenet import parts
from seizurenet.errors import SeizureNetError
from seizurenet.models.encoders.backbone import BackboneEncoder
from seizurenet.models.encoders.base import Encoder, EncoderInput
from seizurenet.models.encoders.own import OwnEncoder
from seizurenet.models.encoders.small import SmallEncoder
from seizurenet.models.encoders.waveform import BraindecodeEncoder
from seizurenet.models.libraries.base import FOLDER, HUB, Source
from seizurenet.models.libraries.braindecode_models import SavedModel, model_class
from seizurenet.models.libraries.names import IMAGE_MODELS

SMALL = "small"
_BRAINDECODE = "seizurenet.models.Braindecode"
Wanted = str | dict[str, Any] | nn.Module | None


@dataclass(frozen=True)
class EncoderChoice:
    """The arguments that ``WindowNet`` describes."""

    encoder: Wanted = None
    pretrained: bool = True
    weights: str | None = None
    input_size: int | None = None
    max_stride: int | None = None
    options: dict[str, Any] | None = None
    hub_config: dict[str, Any] | None = None

    def resolved(self) -> "EncoderChoice":
        """With braindecode's networks under one kind of name, however they were given."""
        wanted = self.encoder
        if isinstance(wanted, dict) and parts.as_part(wanted)["class_path"] == _BRAINDECODE:
            arguments = parts.as_part(wanted)["init_args"]
            name = f"braindecode/{arguments.pop('name', '')}"
            return replace(self, encoder=name, options=arguments | (self.options or {}))
        if isinstance(wanted, str) and wanted.startswith((HUB, FOLDER)):
            saved = SavedModel(wanted)
            if saved.is_braindecodes:
                name, weights = saved.model_name(), wanted if self.pretrained else None
                config = saved.architecture(model_class(name)[0])
                weights = self.weights or weights
                return replace(
                    self, encoder=f"braindecode/{name}", weights=weights, hub_config=config
                )
        return self

    @property
    def is_backbone(self) -> bool:
        return isinstance(self.encoder, str) and self.encoder.startswith(IMAGE_MODELS)

    def build(self, given: EncoderInput, default_stride: int = 64) -> Encoder:
        wanted = SMALL if self.encoder is None else self.encoder
        source = Source(
            str(wanted), self.pretrained, self.weights, self.options or {}, self.hub_config
        )
        if self.is_backbone:
            return BackboneEncoder(
                source, given, self.input_size, self.max_stride or default_stride
            )
        self._refuse("a timm or torchvision backbone", "input_size", "max_stride")
        if source.name.startswith("braindecode/"):
            return BraindecodeEncoder(source, given)
        self._refuse("a backbone or a braindecode network", "weights", "options")
        if wanted == SMALL:
            return SmallEncoder(given)
        if isinstance(wanted, str) and ("." not in wanted or {"/", ":"} & set(wanted)):
            raise SeizureNetError(
                f"{wanted} is not an encoder. Give {SMALL}, timm/NAME, torchvision/NAME, "
                "hf-hub:OWNER/NAME, local-dir:PATH, braindecode/NAME, or your own module.Class."
            )
        return OwnEncoder(wanted if isinstance(wanted, nn.Module) else parts.as_part(wanted), given)

    def _refuse(self, kind: str, *names: str) -> None:
        if given := [name for name in names if getattr(self, name)]:
            raise SeizureNetError(
                f"--model.network.{given[0]} applies only where the encoder is {kind}. Leave it "
                "out, or name one with --model.network.encoder."
            )
