"""Whether a stored run saw its data as it is read now."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path

from seizurenet.data.preparation.prepared import PreparedCorpus
from seizurenet.inference.checkpoint import Checkpoint
from seizurenet.io.events.seizures import DOUBT


def reading_fingerprint(prepared: PreparedCorpus) -> str:
    """What decides the windows and the split, beyond the samples, seizures and patients."""
    facts = [
        ([(s.onset, s.end) for s in e.ignored], e.continues, e.clock, e.group, r.duration_s)
        for e, r in zip(prepared.entries, prepared.recordings, strict=True)
    ]
    text = json.dumps([facts, prepared.preprocessing.channels])
    return hashlib.sha256(text.encode()).hexdigest()


def tested_fingerprints(prepared: PreparedCorpus, names: Iterable[str]) -> dict[str, str]:
    """Lets `compare` tell recordings of one name apart."""
    tested = sorted({prepared.index_of[name] for name in names})
    entries = [prepared.entries[index] for index in tested]
    facts = {
        "labels": [
            [[f"{s.onset:.2f} {s.end:.2f}" for s in spans] for spans in (e.seizures, e.ignored)]
            for e in entries
        ],
        "signals": [prepared.recordings[index].content_hash for index in tested],
    }
    return {
        key: hashlib.sha256(json.dumps(f).encode()).hexdigest()[:16] for key, f in facts.items()
    }


def corrections(prepared: PreparedCorpus, run: Path) -> list[str]:
    """What the data has that a run without that fingerprint cannot have known of."""
    entries, checkpoint = prepared.entries, next(run.rglob("*.ckpt"), None)
    card = Checkpoint.read(checkpoint, trusted=True).card if checkpoint else None
    now = prepared.preprocessing.channels
    found = {
        "doubtful time": any(span.label == DOUBT for e in entries for span in e.ignored),
        "seizures that cross files": any(entry.continues for entry in entries),
        "other channels": card is not None and card.preprocessing.channels != now,
    }
    return [name for name, holds in found.items() if holds]
