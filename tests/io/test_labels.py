"""What notes mean. The notes and their expected readings are model-labelled."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seizurenet import SeizureNetError
from seizurenet.io.events.labels import Meaning, Vocabulary, is_seizure
from seizurenet.io.events.seizures import find_seizures
from seizurenet.io.recording import Event


def each(text):
    return [
        note.strip() for line in text.splitlines() for note in line.split(" | ") if note.strip()
    ]


SEIZURES = each("""
    sz | SZ3 | Seizure #2 | sz_foc_ia_m_automatisms | sz-gen | cpsz | GTC | Ictal | siezure
    sz_spasm | sz_foc_f2b | seizure not associated with movement | seizure upon waking
    EEG seizure | Electrographic Sz | 2nd seizure | focal onset seizure | Comment/Seizure
    focal to bilateral tonic-clonic seizure | typical absence seizure | status epilepticus
    left temporal lobe seizure | non-motor seizure | ictal activity | patient has a seizure
    seizure, no motor signs | seizure with no clinical correlate | seizure before breakfast
    seizure (left arm jerking) | seizure - not responding | seizure during sleep | seizure on left
    seizure with post-ictal confusion | seizure, button pressed | seizure, lorazepam given
    seizure with muscle artifact | seizure, possibly left temporal | Nurse: seizure
    seizure out of sleep | seizure w/o awareness | seizure, left temporal onset | seizure_1
    seizure followed by slowing | seizure lasting 20 s | Seizure no. 2
    seizure despite medication | seizure (onset unclear) | push button: seizure
    seizure at end of hyperventilation | seizure, not typical for patient
    seizure after medication was stopped | seizure with secondary generalization
    seizure, no button press | focal impaired awareness seizure | Subclinical seizure, no symptoms
""")
DENIALS = each("""
    no seizure | No sz seen | not a seizure | seizure-free | seizure free since May | non-seizure
    nonepileptic seizure | pseudoseizure | seizure, psychogenic | seizure (non-epileptic)
    seizure: no | seizure - false alarm | seizure ruled out | sz_button | preictal
    post-ictal | after seizure | no evidence of seizure | denies seizures | no ictal change
    antiseizure drugs held | seizure pads on | history of seizures | last seizure 3 days ago
    seizure diary reviewed | seizure onset zone | asked about seizures | seizure button off
    end of seizure precautions | seizure medication stopped | kein Anfall | seizure = 0
""")
DOUBTS = each("""
    seizure? | ?sz | probable seizure | r/o seizure | seizure vs artifact | seizure-like movements
    seizure (unconfirmed) | seizure, no EEG change | Seizure detected | seizure, probably artifact
    Anfall | crise tonique | 発作 | convulsion | aura | ictal SPECT injection | seizure dog barks
    History: seizure | seizure at home yesterday | mother filmed seizure | seizure, none seen
    sz, not a real sz | seizure (artifact) | last seizure
    seizure, precautions explained | first seizure at age 5
""")


def test_meanings():
    meaning = Vocabulary().meaning
    assert {note: meaning(note) for note in SEIZURES} == dict.fromkeys(SEIZURES, Meaning.SEIZURE)
    assert {note: meaning(note) for note in DENIALS} == dict.fromkeys(DENIALS, Meaning.NONE)
    assert [n for n in DOUBTS if meaning(n) not in (Meaning.DOUBTFUL, Meaning.UNCLEAR)] == []
    assert {meaning(note) for note in ("typical spell", "T1", "size")} == {Meaning.UNKNOWN}


def test_names_of_classes():
    yes = ["seizure_clips", "preictal+ictal", "Ictal EEG", "with seizures"]
    assert [
        n for n in [*yes, "non_seizure", "no-sz", "interictal", "crisis"] if is_seizure(n)
    ] == yes


def spans(events):
    return [(event.onset, event.end) for event in events]


NOUNS = st.sampled_from(["seizure", "Seizures", "SZ", "focal seizure", "seizure onset", "sz end"])
# Any word at all may stand beside the noun, so long as it is no description of a seizure.
STRANGE = st.from_regex(r"[bdgk][aeiou][qxj][a-y]{2,5}", fullmatch=True)
FRAMES = st.sampled_from(
    each("""
    no {} | not a {} | without {} | denies {} | {} ruled out | {}: none | history of {}
    {} precautions | {} alarm test | anti-{} drug | risk of {} | talked about {} | post {}
    previous {} | {} (psychogenic) | waiting for {} | possible {} | {}? | {} last week
    absence of {} | no further {} | {} did not occur | {} not seen | {} was not epileptic
    """)
)
NOTES = st.one_of(
    st.sampled_from(DENIALS + DOUBTS),
    st.builds(str.format, FRAMES, NOUNS),
    st.builds("{} {}".format, NOUNS, STRANGE),
    st.builds("{} {}".format, STRANGE, NOUNS),
)
CASED = st.builds(lambda note, f: f(note), NOTES, st.sampled_from([str, str.upper, str.title]))


@settings(max_examples=300, deadline=None)
@given(st.lists(st.builds(Event, st.integers(0, 300), st.sampled_from([0, 1, 30]), CASED)))
def test_no_denial_or_mention_changes_the_seizure_time(notes):
    marks = [Event(50, 20, "seizure"), Event(200, 0, "sz start"), Event(230, 0, "sz end")]
    assert spans(find_seizures(marks + notes, 300, "a").seizures) == [(50, 70), (200, 230)]


@pytest.mark.parametrize(
    ("marks", "seizures", "doubtful"),
    [
        ([(10, 0, "SeizureOnset"), (30, 0, "SeizureOffset")], [(10, 30)], []),
        ([(10, 0, "sz on"), (30, 0, "sz off")], [(10, 30)], []),
        ([(10, 0, "Seizure: start"), (30, 0, "Seizure (end)")], [(10, 30)], []),
        ([(10, 3, "start of seizure"), (30, 3, "end of seizure")], [(10, 30)], []),
        ([(10, 0, "seizure"), (20, 0, "seizure spreads"), (30, 0, "END")], [(10, 30)], []),
        (
            [(10, 0, "EEG sz onset"), (15, 0, "clinical sz onset"), (30, 0, "sz end")],
            [(10, 30)],
            [],
        ),
        ([(10, 0, "sz start"), (20, 0, "photic end"), (30, 0, "sz end")], [(10, 30)], []),
        (
            [(10, 0, "sz start"), (30, 0, "sz end"), (30, 0, "sz start"), (40, 0, "sz end")],
            [(10, 40)],
            [],
        ),
        ([(10, 20, "seizure onset"), (50, 5, "seizure onset")], [(10, 30), (50, 55)], []),
        ([(10, 0, "sz start"), (90, 0, "sz start"), (95, 0, "sz end")], [(90, 95)], [(10, 90)]),
        ([(10, 0, "sz"), (50, 0, "sz start"), (60, 0, "sz end")], [(10, 60)], []),
        ([(10, 0, "sz start"), (40, 10, "sz"), (90, 0, "sz end")], [(10, 90)], []),
        ([(30, 0, "sz end"), (50, 5, "sz")], [(50, 55)], [(0, 30)]),
        ([(10, 0, "possible sz start"), (30, 0, "possible sz end")], [], [(10, 30)]),
        ([(10, 30, "sz?"), (20, 5, "sz")], [(20, 25)], [(10, 20), (25, 40)]),
        ([(60, -20, "sz"), (9, -5, "impd")], [], [(40, 100)]),
    ],
)
def test_marks(marks, seizures, doubtful):
    found = find_seizures([Event(*mark) for mark in marks], 100, "a")
    assert (spans(found.seizures), spans(found.doubtful)) == (seizures, doubtful)
    assert sorted(label for label, *_ in found.labels) == sorted(label for *_, label in marks)


def test_a_much_later_end_is_not_the_seizures():
    for first, last in ((Event(10, 20, "sz onset"), "sz end"), (Event(10, 0, "sz onset"), "End")):
        found = find_seizures([first, Event(5000, 0, last)], 6000, "a")
        assert sum(seizure.duration for seizure in found.seizures) == first.duration


def test_named_labels_and_markers():
    events = [Event(5, 5, "seizure"), Event(20, 5, " NÖBET  1"), Event(40, 0, "Comment/A")]
    events += [Event(35, 0, "sz onset"), Event(50, 0, "b")]
    found = find_seizures(events, 100, "a", Vocabulary(["nöbet 1"], ["a", "B"]))
    assert (spans(found.seizures), spans(found.doubtful)) == (
        [(20, 25), (40, 50)],
        [(5, 10), (35, 40)],
    )
    found = find_seizures(events, 100, "a", Vocabulary(None, ["a", "B"]))
    assert spans(found.seizures) == [(5, 10), (40, 50)]
    for markers in (["a"], ["a", "A"], ["a", " "]):
        with pytest.raises(SeizureNetError, match="marker"):
            Vocabulary(None, markers)
