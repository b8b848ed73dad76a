"""python -m benchmarks.families [WORD...]: a small model of each family in timm and torchvision.

Each takes a training step as a ``Backbone`` and as the encoder of a ``ContextNet``, and is built
again from its stored arguments and weights. Nothing is downloaded: the weights file is the random
model's own. Run it after upgrading either library.
"""

import argparse
import re
import tempfile
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import timm
import torch
import torchvision
from torch import nn

from seizurenet import parts
from seizurenet.errors import SeizureNetError
from seizurenet.models import Backbone, ContextNet
from seizurenet.models.base import cause_of, contract_of
from seizurenet.models.libraries.base import Source
from seizurenet.models.libraries.names import image_model

# Counting parameters would build over a thousand models, so the name must tell the smallest.
_SMALL = "zepto atto femto pico nano xxs xs ti tiny small b0 s0 t base".split()  # noqa: SIM905
# Where the name misleads.
_CHOSEN = {
    "fasternet": "fasternet_t0",
    "fastvit": "fastvit_t8",
    "cait": "cait_xxs24_224",
    "resnet": "resnet10t",
    "sequencer": "sequencer2d_s",
    "swin_transformer": "swin_tiny_patch4_window7_224",
    "vision_transformer_sam": "samvit_base_patch16_224",
    "tnt": "tnt_s_patch16_224",
    "tresnet": "tresnet_m",
}
# These have no small model, so they are given few layers.
_SHALLOW = ("deepseek_vit", "gemma4_vit", "qwen3_vit", "naflexvit", "samvit")


def _smallness(name: str) -> tuple[int, list[int]]:
    words = re.split(r"[_.]", name)
    rank = next((at for at, word in enumerate(_SMALL) if word in words), len(_SMALL) - 1)
    is_large = re.search("large|huge|giant|so\\d", name)
    return len(_SMALL) if is_large else rank, [int(n) for n in re.findall(r"\d+", name)]


def smallest_of_each_family() -> Iterator[str]:
    for module in sorted(timm.list_modules()):
        names = timm.list_models(module=module, exclude_filters="test_*")
        yield f"timm/{_CHOSEN.get(module) or min(names, key=_smallness)}"
    families = defaultdict(list)
    for name in torchvision.models.list_models(torchvision.models):
        families[torchvision.models.get_model_builder(name).__module__].append(name)
    for names in families.values():
        weights = torchvision.models.get_model_weights
        yield "torchvision/" + min(names, key=lambda n: weights(n)["DEFAULT"].meta["num_params"])


def options_of(name: str) -> dict[str, int]:
    return {"depth": 2} if any(word in name for word in _SHALLOW) else {}


def check(network: Any, image: torch.Tensor) -> None:
    signal, contract = torch.randn(len(image), 1, 5 * 128), contract_of(network)
    contract.call(network, image, signal).square().sum().backward()
    if idle := [name for name, value in network.named_parameters() if value.grad is None]:
        raise ValueError(f"{idle[0]} gets no gradient")
    part = parts.describe(network)
    part["init_args"] |= network.stored_arguments | {"pretrained": False, "weights": None}
    again = parts.build(part)
    again.load_state_dict(dict(network.state_dict()))
    with torch.no_grad():
        outputs = [contract.call(each.eval(), image, signal) for each in (network, again)]
    torch.testing.assert_close(*outputs)


def as_backbone(name: str, file: str) -> str:
    planes = 1 if image_model(Source(name)).takes_any_planes else 3
    build = partial(Backbone, name, planes, 3, weights=file, options=options_of(name))
    for side in (64, 168 if options_of(name) else None):
        with suppress(SeizureNetError):
            network = build(input_size=side)
            break
    else:
        network = build()
    check(network, torch.rand(2, planes, 40, 40))
    if not any(isinstance(layer, nn.Linear | nn.Conv2d) for layer in network.head.modules()):
        raise ValueError("its head has no classifier")
    return f"{network.input_size[0]} px"


def as_encoder(name: str, file: str) -> str:
    network: Any = ContextNet((40, 2), 8, encoder=name, weights=file, options=options_of(name))
    check(network, torch.rand(2, 1, 40, 10))
    steps = network.encoder(torch.rand(1, 1, 40, 40)).shape[1]
    return f"{network.encoder.input.size[0]} px, {steps} steps"


def outcome(work: Callable[[], str]) -> str:
    try:
        return work()
    except Exception as error:
        return f"FAILED {cause_of(error)}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.families", description=__doc__)
    parser.add_argument("words", nargs="*", metavar="WORD", help="a model, or part of a name")
    words = parser.parse_args().words
    names = [n for n in smallest_of_each_family() if not words or any(w in n for w in words)]
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        file = str(Path(scratch, "weights.pth"))
        for name in dict.fromkeys(names + [word for word in words if "/" in word]):
            library, _, model = name.partition("/")
            build: Any = timm.create_model if library == "timm" else torchvision.models.get_model
            torch.save(dict(build(model, **options_of(name)).state_dict()), file)
            results = [outcome(partial(use, name, file)) for use in (as_backbone, as_encoder)]
            print(name, *results, sep=" | ", flush=True)


if __name__ == "__main__":
    main()
