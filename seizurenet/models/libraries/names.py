"""Which library a network's name belongs to."""

from seizurenet.errors import SeizureNetError
from seizurenet.models.libraries.base import FOLDER, HUB, ImageModel, Source

IMAGE_MODELS = ("timm/", "torchvision/", HUB, FOLDER)


def image_model(source: Source) -> ImageModel:
    """Imports the library late, because that takes seconds. A bare name is timm's."""
    name = source.name
    if name.startswith("torchvision/"):
        from seizurenet.models.libraries.torchvision_models import TorchvisionModel

        return TorchvisionModel(source)
    if not name.startswith(IMAGE_MODELS) and {"/", ":"} & set(name):
        raise SeizureNetError(
            f"{name} is not a backbone. Give timm/NAME, torchvision/NAME, {HUB}OWNER/NAME or "
            f"{FOLDER}PATH."
        )
    from seizurenet.models.libraries.timm_models import TimmModel

    return TimmModel(source)
