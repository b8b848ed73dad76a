"""What a network needs of Lightning's strategy to train in several processes."""

from typing import Any

from pytorch_lightning import Trainer
from pytorch_lightning.plugins import TorchSyncBatchNorm
from torch import nn
from torch.nn.modules.batchnorm import _BatchNorm

from seizurenet.errors import SeizureNetError

_USE_ALL_PARAMETERS = ("seizurenet.", "torch.", "timm.", "torchvision.")


def suit_strategy(trainer: Trainer, network: nn.Module, has_idle_parameters: bool) -> None:
    """Call it before a fit's strategy takes the network."""
    strategy: Any = trainer.strategy
    # Other networks may hold layers that they skip, as MSVTNet does. Looking costs a little time.
    kinds = {type(module).__module__ for module in network.modules()}
    is_unknown = not all(kind.startswith(_USE_ALL_PARAMETERS) for kind in kinds)
    if hasattr(strategy, "_ddp_kwargs") and (has_idle_parameters or is_unknown):
        strategy._ddp_kwargs["find_unused_parameters"] = True
    if type(getattr(strategy, "_layer_sync", None)) is TorchSyncBatchNorm:
        if strategy.root_device.type == "cpu":
            raise SeizureNetError("--trainer.sync_batchnorm works only on GPUs. Leave it out.")
        strategy._layer_sync = SyncKeepingActivations()


class SyncKeepingActivations(TorchSyncBatchNorm):
    """Lightning's own drops the activation inside timm's batch norms, there and back."""

    def apply(self, model: nn.Module) -> nn.Module:
        from timm.layers import BatchNormAct2d, convert_sync_batchnorm

        self._originals = [
            (parent, name, layer)
            for parent in model.modules()
            for name, layer in parent.named_children()
            if isinstance(layer, _BatchNorm) and not isinstance(layer, nn.SyncBatchNorm)
        ]
        for _, _, layer in self._originals:
            if type(layer).forward not in (_BatchNorm.forward, BatchNormAct2d.forward):
                raise SeizureNetError(
                    f"--trainer.sync_batchnorm would lose what {type(layer).__name__} does beyond "
                    "batch normalisation. Leave it out."
                )
        for parent, name, layer in self._originals:
            synced = convert_sync_batchnorm(layer)
            # The original then holds whatever is learnt, wherever the tensors move.
            synced._parameters, synced._buffers = layer._parameters, layer._buffers
            setattr(parent, name, synced)
        return model

    def revert(self, model: nn.Module) -> nn.Module:
        for parent, name, layer in self._originals:
            setattr(parent, name, layer.train(getattr(parent, name).training))
        return model
