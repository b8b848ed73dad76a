"""How much a file may ask of us. A week of 256 channels of EDF is well inside all of these."""

MAX_CHANNELS = 4096
MAX_SAMPLING_RATE = 1e6
MAX_DURATION_S = 366 * 86400.0
# Events are found and scored second by second, through the gaps too.
MAX_GAPS_S = 31 * 86400.0
MAX_EVENTS = 1_000_000
MAX_UPSAMPLING = 64
MAX_DOWNSAMPLING = 1000

# Formats that cannot be read piece by piece.
MAX_TEXT_BYTES = 2**30
MAX_TABLE_LINE = 2**22
MAX_LOADED_BYTES = 4 * 2**30

MAX_ARCHIVE_MEMBERS = 1_000_000
MAX_ARCHIVE_DEPTH = 3
MAX_PACKING_RATIO = 100
# A flat signal packs a thousandfold, so the ratio alone would refuse honest small files.
ALWAYS_UNPACKED_BYTES = 256 * 2**20


def unpacks_too_far(unpacked: int, packed: int) -> bool:
    return unpacked > max(ALWAYS_UNPACKED_BYTES, MAX_PACKING_RATIO * packed)
