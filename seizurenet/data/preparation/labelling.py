"""What a run tells apart: the labels of clips, the stages, seizures, or their types."""

import re
from collections import Counter
from itertools import compress
from typing import Literal

from seizurenet.corpora.corpus import UNLABELLED, Corpus, Entry
from seizurenet.data.card import DataCard, Labelling
from seizurenet.data.preparation.classes import Classes, choose_classes, fit_to_classes
from seizurenet.data.preparation.stages import DETECTION_CLASSES, STAGES
from seizurenet.errors import SeizureNetError
from seizurenet.io.events.labels import is_seizure
from seizurenet.io.events.types import UNTYPED, in_szcore, type_of

Typing = bool | Literal["only"]

_NEGATIVE = re.compile(
    r"(?i)(health|normal|control|background|bckg|baseline|negative|non|no\b|no_).*"
)


def labelling_of(corpus: Corpus, wanted: Classes) -> tuple[Labelling, dict[str, list[str]]]:
    if corpus.is_clips:
        held = {str(entry.label) for entry in corpus.entries}
        if held == {UNLABELLED} and wanted is None:
            return "clips", {UNLABELLED: [UNLABELLED]}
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


def labelling_by_type(
    corpus: Corpus, wanted: Classes, typing: Typing, model: DataCard | None
) -> tuple[Labelling, dict[str, list[str]]]:
    """A detector also has the class ``sz``, for every seizure that is of none of its types."""
    types = sorted({type_of(s.label) for e in corpus.entries for s in e.seizures} - {UNTYPED})
    if model and model.seizure_types:
        typing, own = model.labelling == "detection" or "only", model.seizure_types
        classes = {
            name: [t for t in types if in_szcore([t]) in {in_szcore([m]) for m in members}]
            for name, members in own.items()
        }
        classes = classes if wanted is None else fit_to_classes([*own], wanted, types, {})
    elif model:
        raise SeizureNetError("This model knows no seizure types. Leave --data.seizure_types out.")
    elif len(types) < 2:
        held = f"only the type {types[0]}" if types else "no types"
        raise SeizureNetError(
            f"{corpus.title}: its seizures have {held}, and --data.seizure_types needs two. Give "
            "each seizure's type in the eventType column of an events file, such as sz_foc or "
            "sz_gen, or use TUSZ's .csv or .tse files."
        )
    else:
        classes = choose_classes(wanted, types, {in_szcore([name]): name for name in types})
    if typing == "only":
        return "types", classes
    rest = [name for name in types if not any(name in members for members in classes.values())]
    return "detection", {"background": ["background"], UNTYPED: [UNTYPED, *rest], **classes}


def with_typed_seizures(
    corpus: Corpus, classes: dict[str, list[str]]
) -> tuple[list[Entry], list[str]]:
    """The recordings that a classifier of types need read, and a note on what it leaves out."""
    chosen = {name for members in classes.values() for name in members}
    types = [[type_of(seizure.label) for seizure in entry.seizures] for entry in corpus.entries]
    if not (entries := list(compress(corpus.entries, map(chosen.intersection, types)))):
        raise SeizureNetError(
            f"{corpus.title}: no seizure is of the types {', '.join(classes)}. Say which is which, "
            "as --data.classes '{CLASS: TYPE, CLASS: [TYPE, TYPE]}'."
        )
    others = Counter(name for own in types for name in own if name not in chosen)
    counts = ", ".join(f"{count} of {name}" for name, count in sorted(others.items()))
    return entries, [f"Seizures that are of none of the classes are left out: {counts}."] * bool(
        others
    )
