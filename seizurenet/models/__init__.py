"""Networks: plain modules from an image, and for some the raw window too, to logits."""

from seizurenet.models.autoencoder_lstm import AutoencoderLSTM
from seizurenet.models.backbone import Backbone
from seizurenet.models.braindecode import Braindecode
from seizurenet.models.channel_pool import ChannelPool
from seizurenet.models.compact_cnn import CompactCNN
from seizurenet.models.context import ContextNet
from seizurenet.models.ensemble import Ensemble
from seizurenet.models.gasf_cnn import GasfCNN
from seizurenet.models.stage_cnn import StageCNN
from seizurenet.models.window import WindowNet

__all__ = [
    "AutoencoderLSTM",
    "Backbone",
    "Braindecode",
    "ChannelPool",
    "CompactCNN",
    "ContextNet",
    "Ensemble",
    "GasfCNN",
    "StageCNN",
    "WindowNet",
]
