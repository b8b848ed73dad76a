import json
import shutil

import pytest
import timm
import torch
import torchvision
from pytorch_lightning import Trainer
from torchvision.models import WeightsEnum

from seizurenet import SeizureNetError, load, parts
from seizurenet.experiment.recipe.config import make_data, make_task, resolve
from seizurenet.models import Backbone, WindowNet
from seizurenet.tasks import FineTuning
from tests.commands import BRIEF, metrics, predictions, seizurenet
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
    ("name", "options"),
    [
        ("torchvision/googlenet", {}),
        ("torchvision/mnasnet0_5", {}),
        ("timm/test_vit", {}),
        ("test_convnext", {}),
        ("timm/swin_tiny_patch4_window7_224", {"embed_dim": 12, "depths": [1, 1, 1, 1]}),
        ("timm/deit_tiny_distilled_patch16_224", {"depth": 1}),
        ("timm/levit_128s", {"depth": [1, 1, 1]}),
        ("timm/repvgg_a0", {}),
    ],
)
def test_any_backbone_takes_any_channels_and_size_and_all_of_its_head_learns(name, options):
    network = Backbone(name, 5, 7, pretrained=False, input_size=64, options=options)
    network.load_state_dict(dict(network.state_dict()))
    FineTuning(frozen=1).freeze(network, 0)
    for_classes = [value for value in network.parameters() if len(value) == 7 and value.ndim == 2]
    assert len(for_classes) == (2 if "deit" in name or "levit" in name else 1)
    assert all(value.requires_grad for value in for_classes)
    logits = network.requires_grad_()(torch.rand(2, 5, 30, 70))
    logits.sum().backward()
    assert logits.shape == (2, 7)


def test_the_largest_vision_transformer_is_built_for_its_own_size():
    with torch.device("meta"):
        network = Backbone("torchvision/vit_h_14", 1, 2, pretrained=False)
    assert network.input_size == (518, 518)
    assert network.body.encoder.pos_embedding.shape[1] == 1 + (518 // 14) ** 2


def test_options_reach_the_library_or_are_refused():
    options = {"pretrained": False, "options": {"drop_path_rate": 0.3}}
    for network in (
        Backbone("timm/test_vit", 1, 2, **options),
        WindowNet(2, (32, 32), encoder="timm/test_vit", **options),
    ):
        rates = [getattr(layer, "drop_prob", 0) for layer in network.modules()]
        assert max(rates) == pytest.approx(0.3)
    for name, wrong in (
        ("timm/test_vit", "dropp"),
        ("timm/test_vit", "checkpoint_path"),
        ("torchvision/mobilenet_v3_small", "drop_path_rate"),
    ):
        with pytest.raises(SeizureNetError, match=wrong):
            Backbone(name, 1, 2, pretrained=False, options={wrong: 0.1})


def test_a_layer_that_the_file_lacks_is_an_error_where_timm_allows_it(tmp_path):
    state = timm.create_model("dla46_c").state_dict()
    del state["level1.0.weight"]
    torch.save(state, tmp_path / "weights.pth")
    with pytest.raises(SeizureNetError, match=r"level1\.0\.weight"):
        Backbone("timm/dla46_c", 3, 2, weights=str(tmp_path / "weights.pth"))


@pytest.mark.parametrize("argument", ["name", "encoder"])
def test_a_folders_model_trains_and_its_checkpoint_needs_no_folder(argument, clips, tmp_path):
    saved, folder, out = timm.create_model("test_vit", depth=2), tmp_path / "vit", tmp_path / "run"
    timm.models._hub.save_for_hf(saved, folder, model_args={"depth": 2}, safe_serialization=True)
    config = json.loads((folder / "config.json").read_text())
    config["pretrained_cfg"]["mean"] = [0.1, 0.1, 0.1]
    (folder / "config.json").write_text(json.dumps(config))
    words = (f"--model.network.{argument}", f"local-dir:{folder}", "--model.network.input_size", 32)
    words += ("--model.fine_tuning.unfreeze_at", "null", "--data.transform.0.size", 16)
    seizurenet(
        "run", "finetune", "--data.root", clips, "--out", out, *words, *BRIEF, "--baselines", "null"
    )
    assert metrics(out)["model"].startswith("WindowNet" if argument == "encoder" else "Backbone")
    shutil.rmtree(folder)
    stored = torch.load(out / "model.ckpt")["state_dict"]
    (frozen,) = (value for key, value in stored.items() if key.endswith("blocks.1.mlp.fc1.weight"))
    assert torch.equal(frozen, saved.blocks[1].mlp.fc1.weight)
    table = predictions(out)
    name = table["recording"][0]
    again = load(out).predict(clips / f"{name}.edf")["p_seizure"].tolist()
    assert again == pytest.approx(table.query("recording == @name")["p_seizure"], abs=1e-4)


def test_a_hub_name_gives_the_hubs_weights_and_is_stored_as_its_architecture(resnet18):
    network = Backbone("hf-hub:timm/resnet18.a1_in1k", 3, 2)
    assert torch.equal(network.body.conv1.weight, resnet18.conv1.weight)
    assert network.stored_arguments["name"] == "timm/resnet18"


@pytest.mark.parametrize(
    "arguments",
    [
        {"encoder": "mine.Encoder"},
        {"encoder": {"class_path": "mine.Encoder"}},
        {"encoder": "hf-hub:someone/model"},
        {"encoder": "timm/hf-hub:someone/model"},
        {"name": "local-dir:model"},
    ],
    ids=str,
)
def test_a_checkpoint_that_names_a_class_or_a_place_needs_trust(arguments):
    part = {"class_path": "seizurenet.models.WindowNet", "init_args": arguments}
    assert parts.foreign_paths(part)
    assert not parts.foreign_paths(part | {"init_args": {"encoder": "timm/resnet18.a1_in1k"}})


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
