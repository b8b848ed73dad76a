"""What a run tells apart: the labels of clips, the stages, or seizure and background."""

import re

from seizurenet.corpora.corpus import Corpus
from seizurenet.data.card import DataCard, Labelling
from seizurenet.data.preparation.classes import Classes, choose_classes, fit_to_classes
from seizurenet.data.preparation.stages import DETECTION_CLASSES, STAGES
from seizurenet.errors import SeizureNetError
from seizurenet.io.events.labels import is_seizure

_NEGATIVE = re.compile(
    r"(?i)(health|normal|control|background|bckg|baseline|negative|non|no\b|no_).*"
)


def labelling_of(corpus: Corpus, wanted: Classes) -> tuple[Labelling, dict[str, list[str]]]:
    if corpus.is_clips:
        held = {str(entry.label) for entry in corpus.entries}
        labels = [label for label in corpus.label_order if label in held]
        # Last is the positive class of two, and that should be the seizure.
        labels += sorted(
            held - set(labels), key=lambda n: (is_seizure(n), not _NEGATIVE.fullmatch(n), n)
        )
        return "clips", choose_classes(wanted, labels, corpus.label_aliases)
    if wanted is not None:
        classes = choose_classes(wanted, STAGES + DETECTION_CLASSES, {})
        used = {label for labels in classes.values() for label in labels}
        if used <= set(STAGES):
            return "stages", classes
        if used != set(DETECTION_CLASSES):
            raise SeizureNetError(
                "--data.classes mixes stages with background or seizure. "
                f"Use background-seizure, or only the stages {', '.join(STAGES)}."
            )
    return "detection", {name: [name] for name in DETECTION_CLASSES}


def labelling_of_model(
    corpus: Corpus, wanted: Classes, model: DataCard
) -> tuple[Labelling, dict[str, list[str]]]:
    if corpus.is_clips:
        labels = sorted({str(entry.label) for entry in corpus.entries})
        return "clips", fit_to_classes(model.classes, wanted, labels, corpus.label_aliases)
    if model.labelling == "clips":
        raise SeizureNetError(
            f"{corpus.title}: holds recordings with seizure times, and the model learnt from "
            "labelled clips. Use `seizurenet detect`, and then `seizurenet score`."
        )
    spans = STAGES if model.labelling == "stages" else DETECTION_CLASSES
    return model.labelling, fit_to_classes(model.classes, wanted, spans, {}, all_needed=False)
