"""Several corpora as one, in which the same patient id is the same person."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from seizurenet.corpora.corpus import Corpus, CorpusOptions, Entry, Source
from seizurenet.corpora.patients import choose_patients, some
from seizurenet.corpora.registry import is_freiburg, open_corpus
from seizurenet.errors import SeizureNetError, suggestion
from seizurenet.io.events.tally import summed
from seizurenet.io.messages import Failures
from seizurenet.io.recording import ReadOptions
from seizurenet.io.tar import TAR_SUFFIXES


def as_sources(given: Mapping[str, Any]) -> dict[str, Source]:
    """From ``--data.corpora``: for each name a path, a mapping of ``Source``'s fields, or null."""
    sources, known = {}, [field.name for field in fields(Source)]
    for name, value in given.items():
        options = value if isinstance(value, Mapping) else {"root": value}
        for key in options.keys() - known:
            near = suggestion(str(key), known) or f" It takes: {', '.join(known)}."
            raise SeizureNetError(f"There is no option data.corpora.{name}.{key}.{near}")
        try:
            sources[str(name)] = Source(**options)
        except SeizureNetError as error:
            raise SeizureNetError(f"--data.corpora.{name}.{error}") from error
    return sources


def open_corpora(
    sources: Mapping[str, Source],
    root: Path | None,
    kind: str | None,
    reading: ReadOptions,
    options: CorpusOptions,
    patients: Sequence[str] | None,
) -> Corpus:
    opened, failures = {}, Failures()
    places = {name: _place(name, source, root) for name, source in sources.items()}
    # A table that is named for all corpora is Freiburg's.
    takers = [n for n in sources if options.seizure_table and is_freiburg(places[n])]
    if options.seizure_table and not takers:
        raise SeizureNetError(
            f"{options.seizure_table}: could belong to any of the corpora. Give it as "
            "--data.corpora.NAME.seizure_table."
        )
    for name, source in sources.items():
        rate, unit = source.sampling_rate or reading.sampling_rate, source.unit or reading.unit
        table = options.seizure_table if name in takers else None
        if source.seizure_table:
            table = Path(root or "").expanduser() / Path(source.seizure_table).expanduser()
        with failures.gathering():
            opened[name] = open_corpus(
                places[name],
                source.corpus or kind,
                replace(reading, sampling_rate=rate, unit=unit),
                replace(options, seizure_table=table),
            )
    failures.raise_all()
    kinds = {corpus.is_clips: name for name, corpus in opened.items()}
    if len(kinds) > 1:
        raise SeizureNetError(
            f"--data.corpora: {kinds[True]} holds labelled clips, and {kinds[False]} recordings "
            "with seizure times. Give corpora of one kind."
        )
    entries = _as_people(opened, sources)
    if patients:
        chosen = choose_patients(patients, sorted({e.patient or "" for e in entries}), "corpora")
        entries = [entry for entry in entries if entry.patient in chosen]
    parts = opened.values()
    return Corpus(
        kind="several",
        title=" + ".join(name + " (simulated)" * each.simulated for name, each in opened.items()),
        entries=tuple(sorted(entries, key=lambda entry: entry.name)),
        simulated=any(each.simulated for each in parts),
        label_aliases={k: v for each in parts for k, v in each.label_aliases.items()},
        label_order=tuple(dict.fromkeys(label for each in parts for label in each.label_order)),
        window_s=min((each.window_s for each in parts if each.window_s), default=None),
        missing=sum(each.missing for each in parts),
        notes=(*(note for each in parts for note in each.notes), *_on_shared_people(entries)),
        sources=sources,
        labels=summed(count for each in parts for count in each.labels),
        patients_from="; ".join(f"in {name}, {c.patients_from}" for name, c in opened.items()),
    )


def _place(name: str, source: Source, root: Path | None) -> Path | None:
    if source.root is None and root is None:
        if source.corpus is None:
            raise SeizureNetError(
                f"The corpus {name} has no folder. Give --data.root, with {name} inside it."
            )
        return None
    path = Path(root or "").expanduser() / Path(source.root or name).expanduser()
    packed = (path.with_name(path.name + suffix) for suffix in ("", ".zip", *TAR_SUFFIXES))
    return next((each for each in packed if each.exists()), path)


def _as_people(opened: Mapping[str, Corpus], sources: Mapping[str, Source]) -> list[Entry]:
    entries, spellings = [], dict[str, str]()
    for name, corpus in opened.items():
        source = sources[name]
        renamed = {str(old): str(new) for old, new in (source.same_people or {}).items()}
        for old in sorted(renamed.keys() - {entry.patient for entry in corpus.entries}):
            raise SeizureNetError(
                f"--data.corpora.{name}.same_people names {old}, who is not in it. Use its ids: "
                f"{some(sorted({str(entry.patient) for entry in corpus.entries}))}."
            )
        for entry in corpus.entries:
            if patient := entry.patient:
                patient = renamed.get(patient, source.patient_prefix + patient)
                patient = spellings.setdefault(patient.casefold(), patient)
            entries.append(
                replace(
                    entry,
                    name=f"{name}/{entry.name}",
                    patient=patient,
                    group=entry.group and f"{name}/{entry.group}",
                    clock=entry.clock and (f"{name}/{entry.clock[0]}", entry.clock[1]),
                    source=name,
                    weight=source.weight,
                )
            )
    return entries


def _on_shared_people(entries: Sequence[Entry]) -> list[str]:
    homes, people = defaultdict(set), defaultdict(list)
    for entry in entries:
        homes[entry.patient].add(entry.source)
    for patient, names in homes.items():
        if patient and len(names) > 1:
            people[" and ".join(sorted(names))].append(patient)
    return [
        f"{len(ids)} patient id(s) in {names} are taken as the same people: {some(sorted(ids))}. "
        "If they are not, give one of those corpora a patient_prefix."
        for names, ids in people.items()
    ]
