"""What a training step asks of a GPU, as far as that shows without one."""

import copy
import os
from types import SimpleNamespace
from unittest import mock

import pytest
import timm
import torch
from pytorch_lightning import Callback, Trainer
from pytorch_lightning.plugins import TorchSyncBatchNorm
from torch._subclasses.fake_tensor import FakeTensorMode
from torch.utils._python_dispatch import TorchDispatchMode

from seizurenet import SeizureNetError
from seizurenet.experiment.cluster.hardware import make_trainer
from seizurenet.inference.scorer import Scorer
from seizurenet.models.base import without_dropout
from seizurenet.tasks.distributed import suit_strategy
from tests.recipes import WITH_NETWORK, step_of
from tests.tasks.test_classifier import QUIET


class NoHost(TorchDispatchMode):
    """Fails on any operation that reads a value, or that takes or gives data on the CPU."""

    def __torch_dispatch__(self, operation, types, args=(), kwargs=None):
        assert not any(
            name in str(operation) for name in ("local_scalar", "nonzero", "masked_select")
        )
        result = operation(*args, **(kwargs or {}))
        for value in torch.utils._pytree.tree_leaves([args, kwargs, result]):
            if isinstance(value, torch.Tensor) and value.ndim:
                assert value.device.type != "cpu", operation
        return result


@pytest.mark.skipif(torch.__version__ < "2.8", reason="its fake tensors start the CUDA driver")
@pytest.mark.parametrize("recipe", WITH_NETWORK)
def test_a_step_never_waits_for_the_host(recipe, tmp_path, clips, monkeypatch):
    # cuDNN's LSTM asks the driver, which a fake tensor has not.
    monkeypatch.setattr(torch.backends.cudnn, "enabled", False)
    data, task, batch = step_of(recipe, tmp_path, clips)
    with FakeTensorMode(allow_non_fake_inputs=True), torch.no_grad():

        def fake(tensor):
            return torch.empty(tensor.shape, dtype=tensor.dtype, device="cuda")

        for root in (task, data.transform, data.images._augment):
            for module in root.modules():
                for store in (module._parameters, module._buffers):
                    store.update({k: fake(v) for k, v in store.items() if v is not None})
        batch = {key: fake(value) for key, value in batch.items()}
        for phase in (0, 1)[: 1 + (recipe == "khan2023")]:
            task.pca_fitted_on = phase
            with NoHost():
                loss = task.training_step(data.with_images(batch, training=True), 0)
            assert (loss.device.type, loss.shape) == ("cuda", ())


class Operations(TorchDispatchMode, Callback):
    """Counts all from the end of one step to the end of the next, with its images and optimiser."""

    def __init__(self):
        super().__init__()
        self.counts = [0]

    def __torch_dispatch__(self, operation, types, args=(), kwargs=None):
        self.counts[-1] += not operation.is_view
        return operation(*args, **(kwargs or {}))

    def on_train_batch_end(self, *_):
        self.counts.append(0)


def test_a_step_of_the_context_detector_has_few_operations_at_any_batch(tmp_path, clips):
    counts = []
    for batch in (2, 16):
        sizes = ("--data.batch_size", batch, "--data.loading.windows_per_epoch", 3 * batch)
        data, task, _ = step_of("context-detector", tmp_path / str(batch), clips, *sizes)
        operations = Operations()
        options = {"max_steps": 2, "limit_val_batches": 0, "enable_checkpointing": False, **QUIET}
        options |= {"accelerator": "cpu", "precision": "32-true", "gradient_clip_val": 1}
        with operations:
            make_trainer(callbacks=[operations], **options).fit(task, datamodule=data)
        counts.append(operations.counts[1])
    assert 300 < counts[0] == counts[1] <= 950


def syncing(device):
    strategy = SimpleNamespace(_layer_sync=TorchSyncBatchNorm(), root_device=torch.device(device))
    return SimpleNamespace(strategy=strategy)


@pytest.mark.parametrize("name", ["test_efficientnet", "mobilenetv3_small_050"])
def test_sync_batchnorm_keeps_the_activations_and_gives_the_network_back(name):
    torch.manual_seed(0)
    network, images, trainer = timm.create_model(name), torch.randn(4, 3, 32, 32), syncing("cuda")
    plain = copy.deepcopy(network)
    suit_strategy(trainer, network, has_idle_parameters=False)
    synced = trainer.strategy._layer_sync.apply(network)
    assert any(isinstance(layer, torch.nn.SyncBatchNorm) for layer in synced.modules())
    assert synced.state_dict().keys() == plain.state_dict().keys()
    # Another dtype replaces the buffers, as another device does.
    torch.testing.assert_close(synced.double()(images.double()), plain.double()(images.double()))
    reverted = trainer.strategy._layer_sync.revert(synced)
    assert [*map(type, reverted.modules())] == [*map(type, plain.modules())]
    torch.testing.assert_close(reverted.state_dict(), plain.state_dict())


def test_sync_batchnorm_is_refused_where_it_cannot_work():
    class Shifted(torch.nn.BatchNorm1d):
        def forward(self, features):
            return super().forward(features) + 1

    network, trainer = torch.nn.Sequential(Shifted(2)), syncing("cuda")
    suit_strategy(trainer, network, has_idle_parameters=False)
    with pytest.raises(SeizureNetError, match="what Shifted does"):
        trainer.strategy._layer_sync.apply(network)
    with pytest.raises(SeizureNetError, match="only on GPUs"):
        suit_strategy(Trainer(accelerator="cpu", devices=2, sync_batchnorm=True), network, False)


def test_a_recurrent_network_learns_without_dropout_in_the_mode_that_cudnn_needs():
    network, steps = torch.nn.LSTM(3, 4, 2, dropout=0.5).eval(), torch.randn(6, 2, 3)
    expected = network(steps)[0]
    assert without_dropout(network).training
    assert torch.equal(network(steps)[0], expected)


@pytest.mark.parametrize(
    ("recipe", "option"),
    [("classify", "--model.network"), ("context-detector", "--model.network.encoder")],
)
def test_no_image_is_made_for_a_network_of_the_signal(recipe, option, tmp_path, clips, monkeypatch):
    pytest.importorskip("braindecode")
    data, task, batch = step_of(recipe, tmp_path, clips, option, "braindecode/EEGNet")
    monkeypatch.setattr(type(data.transform[0]), "forward", lambda *_: pytest.fail("an image"))
    options = {"max_steps": 1, "limit_val_batches": 1, "enable_checkpointing": False, **QUIET}
    Trainer(accelerator="cpu", **options).fit(task, datamodule=data)
    monkeypatch.setattr("seizurenet.inference.scorer.bytes_of_one", lambda *_, **__: 1)
    assert Scorer([task.checkpoint(data)])(batch["signal"]).isfinite().all()


def test_the_recipes_augmentation_keeps_a_wider_band(tmp_path, clips):
    wide = ("--data.preprocessing.sampling_rate", 256, "--data.preprocessing.bandpass_hz", [1, 90])
    only = ("--data.augment", "[{class_path: SimulatedEquipment, init_args: {share: 0}}]")
    data, _, batch = step_of("context-detector", tmp_path, clips, *wide, *only)
    tone = (2 * torch.pi * 70 * torch.arange(40 * 256) / 256).sin().expand_as(batch["signal"])
    assert data.with_images(batch | {"signal": tone}, training=True)["signal"].std() > 0.2


def test_ddp_trains_a_network_with_parameters_that_it_never_uses(tmp_path, clips):
    pytest.importorskip("braindecode")
    data, task, _ = step_of("classify", tmp_path, clips, "--model.network", "braindecode/MSVTNet")
    options = {"max_steps": 2, "limit_val_batches": 0, "enable_checkpointing": False, **QUIET}
    # DDP checks its gradients in a group of one process too.
    with mock.patch.dict(os.environ):
        torch.distributed.init_process_group(
            "gloo", f"file://{tmp_path}/group", rank=0, world_size=1
        )
        try:
            trainer = Trainer(accelerator="cpu", devices=1, strategy="ddp", **options)
            trainer.fit(task, datamodule=data)
        finally:
            torch.distributed.destroy_process_group()
    assert 0 < len(trainer.optimizers[0].state) < len([*task.parameters()])
