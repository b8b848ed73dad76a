"""Every built-in recipe, on small generated files in the true layout."""

import timm
import torch

from seizurenet.experiment.recipe.built_in import built_in
from seizurenet.experiment.recipe.config import make_data, make_task, resolve
from seizurenet.experiment.recipe.files import read_recipe
from tests import generated

WITH_NETWORK = [name for name in built_in() if read_recipe(name).get("model", {}) is not None]
PRETRAINED = ("finetune", "backbone-detector", "thanaraj2020-resnet18", "seizure-types")
STAGES = ("--data.stages.preictal_s", 5, "--data.stages.postictal_s", 5)
STAGES += ("--data.stages.interictal_s", 5)


def options_for(recipe, folder, clips):
    if recipe == "demo":
        return ("--data.corpus_options.simulated_minutes", 1.6)
    if recipe in ("bonn", "khan2023"):
        return ("--data.root", generated.write_bonn(folder, 4, n_samples=2500))
    if recipe in ("classify", "finetune"):
        small = ("--model.network.input_size", 32) * (recipe == "finetune")
        return ("--data.root", clips, *small)
    if recipe.startswith(("thanaraj", "krishnan")):
        words = ("--data.root", generated.write_bern(folder, 5, n_samples=768))
        if recipe.endswith(("alexnet", "vgg16", "vgg19")):
            # Their own loading is tested with the backbones; here they would only cost time.
            torch.save(timm.create_model("resnet10t").state_dict(), folder.parent / "weights.pth")
            words += ("--model.network.name", "resnet10t")
            words += ("--model.network.weights", folder.parent / "weights.pth")
        if recipe == "thanaraj2020":
            return (*words, "--data.transform.1.size", 32)
        return words + ("--model.network.input_size", 32) * recipe.endswith(
            ("net", "16", "18", "19")
        )
    if recipe == "scalp":
        for name in ("chbmit", "onsets", "tasks", "rest", "headset", "siena"):
            for person in range(3):
                path, seizures = folder / f"{name}/{name}{person}/a.edf", [(8, 16)]
                generated.write_edf(
                    path, ["C3-P3"], 24 + person + 3 * len(name), 128 + ord(name[0]), seizures
                )
                generated.write_events_file(
                    path.with_name("a_events.tsv"), seizures, 24 + person + 3 * len(name)
                )
        return ("--data.root", folder)
    if recipe == "seizure-types":
        return ("--data.root", generated.write_tusz(folder, seconds=40, types=("gnsz", "fnsz")))
    if recipe == "pretrain":
        return ("--data.root", clips)
    if recipe == "dutta2024-tusz":
        return ("--data.root", generated.write_tusz(folder, seconds=40), *STAGES)
    patients = 1 if recipe == "dutta2024" else 3
    root = generated.write_chbmit(folder, patients, files=3, seconds=40 if patients == 1 else 30)
    return ("--data.root", root, *STAGES)


def step_of(recipe, folder, clips, *words):
    """The recipe's data, its task with a built network, and a training batch of four."""
    words = (*options_for(recipe, folder / "data", clips), *words)
    words += ("--model.network.pretrained", "false") * (recipe in PRETRAINED)
    config = resolve(recipe, [*map(str, words)])
    data, task = make_data(config), make_task(config)
    data = data.on(data.splitter.plan(None, config["per_patient"])[0])
    task.prepare(data)
    return data, task, data.training_set.__getitems__([0, 1, 2, 3])
