import pickle
from functools import partial

import numpy as np
import pytest
import timm
import torch
import torchvision
from pytorch_lightning import Callback, Trainer
from pytorch_lightning.callbacks import EMAWeightAveraging, GradientAccumulationScheduler
from sklearn.metrics import f1_score, roc_auc_score
from timm.optim import param_groups_layer_decay
from torch import nn
from torch.nn import functional
from torch.optim import lr_scheduler
from torchvision.ops import sigmoid_focal_loss

from seizurenet import SeizureNetError
from seizurenet.data import EEGDataModule, Loading, from_arrays
from seizurenet.experiment.recipe.config import make_data, make_task, resolve
from seizurenet.metrics.validation import validation_metrics
from seizurenet.tasks import Classifier, FineTuning, FocalLoss, Task
from seizurenet.tasks.losses import Mixed
from seizurenet.tasks.results import Outputs

QUIET = {"logger": False, "enable_progress_bar": False, "enable_model_summary": False}
TINY = "tests.own_parts.Tiny"


@pytest.fixture(scope="module")
def corpus():
    signals = np.random.default_rng(0).normal(0, 20, (24, 128))
    signals[::3] *= 4
    return from_arrays(signals, ["loud", "calm", "calm"] * 8, 128)


class Rates(Callback):
    def __init__(self):
        self.seen = []

    def on_before_optimizer_step(self, trainer, task, optimizer):
        self.seen.append([group["lr"] for group in optimizer.param_groups])


def fit(corpus, task, epochs=5, steps=4, ckpt_path=None, callbacks=(), **options):
    data = EEGDataModule(corpus, batch_size=2, loading=Loading(False, 2 * steps))
    rates = Rates()
    options = {"enable_checkpointing": False, "num_sanity_val_steps": 0} | QUIET | options
    trainer = Trainer(max_epochs=epochs, callbacks=[rates, *callbacks], **options)
    trainer.fit(task, datamodule=data, ckpt_path=ckpt_path)
    return np.array(rates.seen), trainer


def torchs_rates(make, steps):
    optimizer = torch.optim.SGD([torch.zeros(1)], 1.0)
    scheduler, rates = make(optimizer), []
    for _ in range(steps):
        rates.append(optimizer.param_groups[0]["lr"])
        optimizer.step()
        scheduler.step()
    return np.array(rates)


def warmed(optimizer, warm, then):
    rise = lr_scheduler.LinearLR(optimizer, 0.04, total_iters=warm)
    return lr_scheduler.SequentialLR(optimizer, [rise, then(optimizer)], [warm])


def cosine(total):
    falling = partial(lr_scheduler.CosineAnnealingLR, T_max=total - total // 10)
    return torchs_rates(partial(warmed, warm=total // 10, then=falling), total)


SCHEDULES = {
    "built-in": ({}, lambda: cosine(20)),
    "by step": (
        {"lr_scheduler": "CosineAnnealingLR", "lr_scheduler_interval": "step", "warm_up": 0.1},
        lambda: cosine(20),
    ),
    "by epoch": (
        {"lr_scheduler": partial(lr_scheduler.StepLR, step_size=2, gamma=0.5), "warm_up": 0.2},
        lambda: [0.04, 0.28, 0.52, 0.76, *[1] * 8, *[0.5] * 8],
    ),
    "one cycle": (
        {"lr_scheduler": "OneCycleLR"},
        lambda: torchs_rates(partial(lr_scheduler.OneCycleLR, max_lr=1, total_steps=20), 20),
    ),
    "plateau": (
        {"lr_scheduler": partial(lr_scheduler.ReduceLROnPlateau, patience=0, threshold=0.99)},
        lambda: np.repeat([1, 1, 0.1, 0.01, 0.001], 4),
    ),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", SCHEDULES)
def test_schedules_are_torchs_for_each_group_also_after_resuming(name, corpus, tmp_path):
    class Saving(Callback):
        def on_train_epoch_end(self, trainer, task):
            trainer.save_checkpoint(tmp_path / f"{trainer.current_epoch}.ckpt")

    options, expected = SCHEDULES[name]
    tuning = FineTuning(backbone_lr_factor=0.5)
    task = partial(Classifier, TINY, learning_rate=0.01, fine_tuning=tuning, **options)
    rates, _ = fit(corpus, task(optimizer="SGD"), callbacks=[Saving()])
    assert rates == pytest.approx(np.outer(expected(), [0.01, 0.005]))
    resumed, _ = fit(corpus, task(optimizer="SGD"), ckpt_path=tmp_path / "1.ckpt")
    assert resumed == pytest.approx(rates[8:])
    # On twice the devices, an epoch has half the steps.
    halved, _ = fit(corpus, task(optimizer="SGD"), steps=2, ckpt_path=tmp_path / "1.ckpt")
    assert len(halved) == 6
    assert name == "one cycle" or halved == pytest.approx(rates[8::2])


def test_the_schedule_follows_a_change_of_accumulation(corpus):
    rates, _ = fit(corpus, Classifier(TINY), callbacks=[GradientAccumulationScheduler({2: 2})])
    assert rates[:, 0] / 3e-3 == pytest.approx([*cosine(20)[:8], *cosine(20)[8::2]])


def test_every_torch_optimiser_trains_or_is_refused_before_training(corpus):
    refused = set()
    for name, kind in vars(torch.optim).items():
        if isinstance(kind, type) and torch.optim.Optimizer in kind.__mro__[1:]:
            task = Classifier(TINY, optimizer=name, weight_decay=0)
            try:
                task.prepare(EEGDataModule(corpus))
            except SeizureNetError:
                refused.add(name)
                continue
            _, trainer = fit(corpus, task, 1, 1, limit_val_batches=0)
            assert type(trainer.optimizers[0]) is kind
    assert refused <= {"SparseAdam", "Muon"}
    assert pickle.loads(pickle.dumps(task)).learning_rate == 3e-3


def test_clipping_leaves_a_fast_optimiser(corpus):
    _, trainer = fit(corpus, Classifier(TINY), 1, 1, gradient_clip_val=1.0)
    assert trainer.optimizers[0].defaults["foreach"]


def test_a_moving_average_works_in_a_users_own_trainer(corpus):
    class First(Callback):
        weights = None

        def on_train_batch_end(self, trainer, task, *_):
            self.weights = self.weights or [p.detach().clone() for p in task.parameters()]

    task, first = Classifier(TINY), First()
    fit(corpus, task, 2, callbacks=[first, EMAWeightAveraging(decay=1.0)])
    assert all(map(torch.equal, task.parameters(), first.weights))


@pytest.mark.parametrize("name", ["resnet10t", "test_vit"])
def test_layer_decay_is_timms(name):
    network = nn.Module()
    network.body = body = timm.create_model(name)
    network.head = body.get_classifier()
    expected = {
        p: group["lr_scale"]
        for group in param_groups_layer_decay(body, layer_decay=0.75)
        for p in group["params"]
    }
    shares = FineTuning(layer_decay=0.75).rate_shares(network)
    assert {p: share for own, share in shares for p in own} == expected


def test_layer_decay_finds_the_blocks_of_other_networks():
    with torch.device("meta"):
        network = torchvision.models.resnet18()
    names = {p: name for name, p in network.named_parameters()}
    shares = FineTuning(layer_decay=0.5, backbone_lr_factor=0.1).rate_shares(network)
    blocks = [f"layer{stage}.{n}.conv1.weight" for stage in (4, 3, 2, 1) for n in (1, 0)]
    assert [names[own[0]] for own, _ in shares] == ["fc.weight", *blocks, "conv1.weight"]
    assert [share for _, share in shares] == [1, *(0.1 * 0.5**n for n in range(1, 10))]


def test_focal_loss_is_torchvisions_and_without_gamma_cross_entropy():
    torch.manual_seed(0)
    logits, labels, weight = 3 * torch.randn(50, 2), torch.arange(50) % 2, torch.tensor([1, 4.0])
    expected = sigmoid_focal_loss(logits.diff()[:, 0], labels.float(), -1, 2, "mean")
    assert FocalLoss()(logits, labels) == pytest.approx(expected.item())
    expected = functional.cross_entropy(logits, labels, weight, label_smoothing=0.1)
    assert FocalLoss(0, weight, 0.1)(logits, labels) == pytest.approx(expected.item())


@pytest.mark.parametrize("loss", [None, "CrossEntropyLoss", "torch.nn.functional.cross_entropy"])
def test_class_weights_reach_the_loss_and_not_the_checkpoint(loss, corpus):
    task = Classifier(TINY, loss=loss, class_weights={"loud": 7})
    fit(corpus, task, 1, 1)
    logits, labels = torch.tensor([[2.0, 0], [1, 0]]), torch.tensor([0, 1])
    weight = torch.tensor([7.0 if name == "loud" else 1 for name in task.card.classes])
    assert task.loss(logits, labels) == functional.cross_entropy(logits, labels, weight)
    assert {key.partition(".")[0] for key in task.state_dict()} == {"network", "temperature"}


def test_mixup_is_cross_entropy_on_blended_labels():
    torch.manual_seed(0)
    labels, logits = torch.tensor([0, 1, 2, 2]), torch.randn(4, 3)
    hot = functional.one_hot(labels).float()
    mixed = Mixed.of({"image": hot, "signal": 5 * hot, "label": labels}, 1.0)
    assert 0.5 <= mixed.share < 1
    assert torch.allclose(mixed.batch["signal"], 5 * mixed.batch["image"])
    loss = mixed.mean(lambda own: functional.cross_entropy(logits, own["label"]))
    assert loss == pytest.approx(functional.cross_entropy(logits, mixed.batch["image"]).item())


@pytest.mark.parametrize("recipe", ["context-detector", "classify"])
def test_the_options_change_a_step_of_detectors_and_ensembles(recipe, nights, clips):
    root = ["--data.root", str(nights if "detector" in recipe else clips)]
    data, losses = make_data(resolve(recipe, root)), set()
    draws = data.training_set.draws(np.random.default_rng(0), 4)
    batch = data.with_images(data.training_set.__getitems__(draws))
    for words in ("", "--model.mixup 4", "--model.loss FocalLoss", "--model.class_weights [1,9]"):
        decay = ["--model.fine_tuning.layer_decay", "0.5"]
        task = make_task(resolve(recipe, root + decay + words.split()))
        task.prepare(data)
        losses.add(task.training_step(batch, 0).item())
    assert len(losses) == 4
    groups = task.fine_tuning.rate_shares(task.network)
    assert len(groups) > 3
    assert sum(len(own) for own, _ in groups) == len([*task.network.parameters()])


@pytest.mark.parametrize("classes", [2, 4])
def test_validation_auc_and_f1_are_scikit_learns(classes):
    random = np.random.default_rng(0)
    labels = random.integers(classes, size=200)
    logits = random.normal(size=(200, classes)) + np.eye(classes)[labels]
    scores, p = validation_metrics(logits, labels), torch.tensor(logits).softmax(1).numpy()
    average = "binary" if classes == 2 else "macro"
    assert scores["f1"] == pytest.approx(f1_score(labels, logits.argmax(1), average=average))
    p = p[:, 1] if classes == 2 else p
    assert scores["auc"] == pytest.approx(roc_auc_score(labels, p, multi_class="ovr"))
    assert "auc" not in validation_metrics(logits, 0 * labels)


class OwnHooks(Task):
    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        self.register_buffer("scale", torch.ones(2))

    def loss(self, outputs, targets):
        assert outputs.device == targets.device == self.scale.device
        return 0.5

    def configure_optimizers(self):
        return torch.optim.SGD(self.parameters(), 0.1)


class OwnNames(Task):
    def __init__(self, network="CompactCNN", loss: str = "huber", optimizer: str = "fast"):
        super().__init__(network)
        self.given = (loss, optimizer)


def test_a_loss_that_holds_a_buffer_gets_the_outputs_on_its_device():
    outputs = Outputs("val", np.arange(3), np.zeros((3, 2)), np.ones((3, 2)))
    assert OwnHooks().to("meta").validation_figures(outputs) == {"loss": 0.5}


def test_a_tasks_own_options_of_the_same_names_keep_their_meaning():
    words = ["--model", f"{__name__}.OwnNames", "--model.loss", "mae"]
    assert make_task(resolve("demo", words)).given == ("mae", "fast")


def test_an_optimisers_rate_is_the_recipes_and_none_is_null():
    optimizer = "{class_path: SGD, init_args: {lr: 0.5, momentum: 0.8}}"
    words = ["--model.optimizer", optimizer, "--model.optimizer.weight_decay", "0.25"]
    config = resolve("demo", [*words, "--selection.patience=None", "--model.loss=None"])
    model = config["model"]["init_args"]
    assert (model["learning_rate"], model["weight_decay"], model["loss"]) == (0.5, 0.25, None)
    assert model["optimizer"] == {"class_path": "torch.optim.SGD", "init_args": {"momentum": 0.8}}
    assert config["selection"]["patience"] is None


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("--model.optimizer SDG", "Did you mean SGD"),
        ("--model.optimizer SGD --model.optimizer.momentun 1", "Did you mean momentum"),
        ("--model.optimizer SGD --model.optimizer.momentum -1", "Invalid momentum"),
        ("--model.optimizer Rprop", "--model.weight_decay 0"),
        ("--model.lr_scheduler StepLR", "step_size"),
        ("--model.lr_scheduler.gamma 0.5", "needs a class"),
        ("--model.lr_scheduler ReduceLROnPlateau --model.lr_scheduler.mode max", "a monitor"),
        ("--model.class_weights [1,2,3]", "for each of"),
        ("--model.class_weights {quiet:2}", "class_weights"),
        ("--model.loss MultiMarginLoss --model.label_smoothing 0.1", "cannot reach"),
        ("--model Hybrid --model.lr_scheduler StepLR", "no option model.lr_scheduler"),
        ("--model Hybrid --model.mixup 0.2", "no option model.mixup"),
        (f"--model {__name__}.OwnHooks --model.loss FocalLoss", "a loss of its own"),
        (f"--model {__name__}.OwnHooks --model.optimizer SGD", "configure_optimizers of its own"),
    ],
)
def test_what_cannot_be_obeyed_is_refused(words, said, corpus):
    with pytest.raises(SeizureNetError, match=said):
        make_task(resolve("demo", words.split())).prepare(EEGDataModule(corpus))
