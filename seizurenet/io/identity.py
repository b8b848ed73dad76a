"""A short name for a recording's samples, by which a review knows its recording."""

import base64
import hashlib
from collections import defaultdict

import numpy as np

from seizurenet.io.recording import Recording

ID_PATTERN = "[a-z2-7]{10}"
_PROBES, _PROBE_SAMPLES = 32, 4096


def recording_id(recording: Recording) -> str:
    """The same after renaming, moving or anonymising the file, and whatever unit it is read in.

    It hashes whether each sample rises or falls. Unlike ``content_hash`` it reads only evenly
    spaced pieces of a long recording, because every listing of a corpus checks it.
    Stored reviews hold these ids, so the formula must never change.
    """
    recording, by_length = recording.with_samples(), defaultdict(list)
    for index, channel in enumerate(recording.channels):
        by_length[channel.n_samples, channel.sampling_rate].append(index)
    digests = []
    for (length, _), indices in by_length.items():
        own = [hashlib.sha256(str(length).encode()) for _ in indices]
        for start in range(0, length, max(_PROBE_SAMPLES, -(-length // _PROBES))):
            samples = recording.read(indices, start, min(start + _PROBE_SAMPLES, length))
            later, earlier = samples[:, 1:], samples[:, :-1]
            changes = (later > earlier).view(np.int8) - (later < earlier).view(np.int8)
            for digest, row in zip(own, changes, strict=True):
                digest.update(row.tobytes())
        digests += [digest.digest() for digest in own]
    whole = hashlib.sha256(b"".join(sorted(digests))).digest()
    return base64.b32encode(whole).decode().lower()[:10]
