import pytest
import torch
import torchvision
from pytorch_lightning import Trainer
from torchvision.models import WeightsEnum

from seizurenet import SeizureNetError
from seizurenet.experiment.recipe.config import make_data, make_task, resolve
from seizurenet.models import Backbone
from seizurenet.tasks import FineTuning
from tests.generated import write_bern


@pytest.mark.parametrize(("name", "frozen"), [("alexnet", 0.72), ("vgg16", 0.87), ("vgg19", 0.89)])
def test_the_papers_backbones_load_from_a_file(name, frozen, tmp_path):
    with torch.device("meta"):
        shapes = torchvision.models.get_model(name).state_dict()
    # Expanded views keep the file small.
    state = {
        key: torch.tensor(0.01 * n).expand(v.shape) for n, (key, v) in enumerate(shapes.items())
    }
    torch.save(state, tmp_path / "weights.pth")
    network = Backbone(f"torchvision/{name}", 3, 2, weights=str(tmp_path / "weights.pth"))
    loaded = network.body.state_dict()
    assert all(torch.equal(loaded[key], state[key]) for key in list(state)[:-2])
    assert network.head.out_features == 2
    convolutions = [m for m in network.modules() if isinstance(m, torch.nn.Conv2d)]
    assert FineTuning(frozen).frozen_layers(network, 0) == convolutions


@pytest.mark.parametrize("name", ["alexnet", "vgg16", "vgg19"])
def test_a_step_of_each_papers_backbone_changes_only_its_top_layers(name, tmp_path):
    words = ["--data.root", str(write_bern(tmp_path, 3, n_samples=512)), "--data.batch_size", "2"]
    words += ["--model.network.pretrained", "false", "--model.network.input_size", "64"]
    config = resolve(f"thanaraj2020-{name}", words)
    data, task = make_data(config), make_task(config)
    task.prepare(data)
    assert f"{name} started from random weights" in data.prepared.notes[-1]
    layers = [m for m in task.modules() if isinstance(m, torch.nn.Conv2d | torch.nn.Linear)]
    before = [layer.weight[:64].clone() for layer in layers]
    Trainer(max_steps=1, limit_val_batches=0, barebones=True).fit(task, datamodule=data)
    for layer, was in zip(layers, before, strict=True):
        assert torch.equal(layer.weight[:64], was) == isinstance(layer, torch.nn.Conv2d)


def test_pretrained_features_are_timms_own_on_a_normalised_image(resnet18):
    network = Backbone("timm/resnet18.a1_in1k", 3, 2, image_range=(-1, 1)).eval()
    network.body.fc = torch.nn.Identity()
    unit = torch.rand(1, 3, 224, 224)
    normalise = torchvision.transforms.Normalize([0.485, 0.456, 0.406], [0.229, 0.224, 0.225])
    torch.testing.assert_close(network(2 * unit - 1), resnet18(normalise(unit)), atol=1e-3, rtol=0)


@pytest.mark.parametrize(
    "name", ["torchvision/squeezenet1_1", "torchvision/googlenet", "timm/test_vit", "test_convnext"]
)
def test_any_backbone_takes_any_channels_and_size(name):
    assert Backbone(name, 5, 4, pretrained=False)(torch.rand(2, 5, 30, 70)).shape == (2, 4)


def test_weights_that_cannot_be_had_stop_the_run(monkeypatch, tmp_path):
    def offline(*_, **__):
        raise OSError("no route to host")

    monkeypatch.setattr(WeightsEnum, "get_state_dict", offline)
    with pytest.raises(SeizureNetError, match=r"--model\.network\.weights FILE"):
        Backbone("torchvision/squeezenet1_1", 3, 2)
    torch.save({"other": torch.ones(1)}, tmp_path / "other.pth")
    for name in ("torchvision/squeezenet1_1", "resnet10t"):
        with pytest.raises(SeizureNetError, match="does not hold"):
            Backbone(name, 3, 2, weights=str(tmp_path / "other.pth"))
    with pytest.raises(SeizureNetError, match="Did you mean resnet18"):
        Backbone("resnte18", 3, 2)
