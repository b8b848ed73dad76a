"""``torch.compile`` for a fit's training steps."""

from collections.abc import Callable
from typing import Any

import torch
from pytorch_lightning import Callback, Trainer

from seizurenet.errors import SeizureNetError
from seizurenet.models.encoders.base import Encoder
from seizurenet.runtime.devices import without_tf32

# Through these, the tasks' training steps enter a network.
_ENTRIES = ("forward", "with_evidence", "members", "reconstruct", "classify")


class Compile(Callback):
    """Compiles the augmentation with the image, and the network, while a fit lasts.

    Methods are replaced and no module is wrapped, so the checkpoint's keys stay. Validation is not
    compiled: its shapes vary, and it must give what ``predict`` gives.
    """

    def __init__(self) -> None:
        self._replaced: list[tuple[object, str]] = []

    def on_train_start(self, trainer: Trainer, task: Any) -> None:
        torch.compiler.reset()  # Earlier folds would use up the limit on recompilations.
        # A graph cannot hold the switch by which the transforms turn TF32 off.
        self._replace(trainer, task.data.images, "augmented", without_tf32())
        for name in _ENTRIES:
            if callable(getattr(task.network, name, None)):
                self._replace(trainer, task.network, name)
        if isinstance(encoder := getattr(task.network, "encoder", None), Encoder):
            self._replace(trainer, encoder, "forward")  # Pretraining calls it directly.

    def _replace(
        self, trainer: Trainer, owner: object, name: str, around: Callable[[Any], Any] | None = None
    ) -> None:
        eager = getattr(owner, name)
        compiled = torch.compile(eager)
        compiled = around(compiled) if around else compiled

        def method(*arguments: Any, **named: Any) -> Any:
            is_wanted = not torch.compiler.is_compiling() and trainer.training
            return (compiled if is_wanted else eager)(*arguments, **named)

        setattr(owner, name, method)
        self._replaced.append((owner, name))

    def on_train_end(self, trainer: Trainer, task: Any) -> None:
        while self._replaced:
            delattr(*self._replaced.pop())

    def on_exception(self, trainer: Trainer, task: Any, exception: BaseException) -> None:
        from torch._dynamo.exc import TorchDynamoException

        self.on_train_end(trainer, task)
        if isinstance(exception, TorchDynamoException):
            cause = " ".join(str(exception).split())[:300]
            raise SeizureNetError(
                f"torch.compile failed ({cause}). It needs a C++ compiler, and Triton on a GPU. "
                "Install what is missing, or leave out --compile."
            ) from exception
