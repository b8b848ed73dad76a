import json
from dataclasses import asdict
from types import SimpleNamespace

import pytest

from seizurenet.corpora.corpus import Corpus, Entry
from seizurenet.corpora.people import identified, person_of
from seizurenet.data.cohorts import cohorts_of, joined
from seizurenet.data.overlap import find_overlap
from tests.generated import write


def prepared(*recordings, kind="events", root=None):
    """Each is a name, a patient, and what stands for its samples."""
    entries = tuple(Entry(name, None, "", patient=patient) for name, patient, _ in recordings)
    corpus = identified(Corpus(kind, "", entries), root)
    cached = [SimpleNamespace(content_hash=samples) for *_, samples in recordings]
    return SimpleNamespace(entries=corpus.entries, recordings=cached)


def card_of(data):
    cohorts = joined(cohorts_of(data, range(len(data.entries)), "trained"))
    return SimpleNamespace(trained_on=[r.content_hash for r in data.recordings], cohorts=cohorts)


@pytest.mark.parametrize(
    ("name", "patient", "kind", "description", "expected"),
    [
        ("chb21/chb21_19", "chb01", "chbmit", "", ("CHB-MIT", "chb01")),
        ("seizure/chb21_19_cut", None, "folders", "", ("CHB-MIT", "chb01")),
        ("sub-chb05/night", "sub-chb05", "bids", "", ("CHB-MIT", "chb05")),
        ("sub-21/eeg/a", "sub-21", "bids", "BIDS CHB-MIT Scalp EEG Database", ("CHB-MIT", "chb01")),
        ("sub-03/eeg/a", "sub-03", "bids", "BIDS Siena Scalp EEG Database", ("Siena", "PN03")),
        ("sub-03/eeg/a", "sub-03", "bids", "Our ward", ("", "sub-03")),
        ("adults/PN03-1", None, "events", "", ("Siena", "PN03")),
        ("PN03/night", "PN03", "events", "", ("", "PN03")),
        ("all/aaaaaajy_s002_t001", None, "events", "", ("TUSZ", "aaaaaajy")),
        ("row 7", None, "uci", "", ("Bonn", "")),
    ],
)
def test_a_public_patient_is_one_person_in_every_copy(
    tmp_path, name, patient, kind, description, expected
):
    write(tmp_path / "eeg/dataset_description.json", json.dumps({"Name": description}))
    (entry,) = prepared((name, patient, ""), kind=kind, root=tmp_path / "eeg").entries
    assert (person_of(entry).corpus, person_of(entry).id) == expected


WARD = [("a", "sub-01", "x"), ("b", "sub-02", "y"), ("c", "MRN-4839201", "z")]


@pytest.mark.parametrize(
    ("tested", "same_ids", "certain", "alike"),
    [
        ([("n", "Sub_1", "new"), ("m", "sub-07", "other")], None, "", "n"),
        ([("n", "sub-01", "new")], True, "n", ""),
        ([("n", "sub-01", "new")], False, "", ""),
        ([("n", "mrn 4839201", "new")], None, "n", ""),
        # A known recording shows whose the others are, and under a known id, whose corpus it is.
        ([("r", "renamed", "x"), ("n", "renamed", "new"), ("m", "sub-02", "m")], None, "rn", "m"),
        ([("r", "sub-01", "x"), ("n", "sub-02", "new"), ("m", "sub-07", "m")], None, "rn", ""),
        ([("r", None, "x"), ("n", None, "new")], None, "r", ""),
    ],
)
def test_a_verdict_needs_more_than_a_common_id(tested, same_ids, certain, alike):
    found = find_overlap(prepared(*tested), card_of(prepared(*WARD)), same_ids)
    assert (found.certain.keys(), found.alike) == (set(certain), set(alike))


def test_the_uci_table_is_bonn_but_other_bonn_recordings_are_only_recordings():
    card = card_of(prepared(("Z001", None, "x"), kind="bonn"))
    assert find_overlap(prepared(("row", None, "r"), kind="uci"), card, None).certain.keys() == {
        "row"
    }
    both = prepared(("Z001", None, "x"), ("Z002", None, "y"), kind="bonn")
    assert find_overlap(both, card, None).certain.keys() == {"Z001"}


def test_a_record_names_nobody_and_joins_with_another():
    ward, other = card_of(prepared(*WARD)), card_of(prepared(("d", "sub-01", "w")))
    assert not any(word in str(asdict(*ward.cohorts)).lower() for word in ("sub", "4839201"))
    assert not set(ward.cohorts[0].patients) & set(other.cohorts[0].patients)
    assert len(joined(ward.cohorts, other.cohorts, card_of(prepared(*WARD)).cohorts)) == 2
