import json

import edfio
import pytest
import torch

import seizurenet
from tests.commands import predictions, refusal
from tests.commands import seizurenet as command
from tests.generated import eeg, write
from tests.made_up import page_text

CHANNELS, RATE = ["FP1-F7", "F7-T7", "C3-P3"], 128
HEADER = "onset\tduration\teventType\treview\treviewFormat\n"


def signal(name, hertz):
    """120 s with a rhythm from 40 to 70 s. The detector learnt that those of 4 Hz are seizures."""
    return eeg(name, 3, 120 * RATE, RATE, [(40, 70)], hertz)


def write_reviewed(path, samples, decision):
    path.parent.mkdir(parents=True, exist_ok=True)
    rows = zip(samples, CHANNELS, strict=True)
    signals = [edfio.EdfSignal(r, RATE, label=n, physical_dimension="uV") for r, n in rows]
    edfio.Edf(signals).write(path)
    kind = {"accepted": "sz", "rejected": "bckg", "undecided": "n/a"}[decision]
    around = "n/a\tunseen" if decision == "undecided" else "bckg\tseen"
    lines = ["0\t30\tn/a\tunseen", f"30\t10\t{around}", f"40\t30\t{kind}\t{decision}"]
    lines += [f"70\t10\t{around}", "80\t40\tn/a\tunseen"]
    write(path.with_name(f"{path.stem}_events.tsv"), HEADER + "\t1\n".join([*lines, ""]))


def alarms(model, hertz):
    return len(seizurenet.load(model).detect(signal("new", hertz), sampling_rate=RATE))


def test_rejected_alarms_stop_and_seizures_are_still_found(detector_run, tmp_path):
    for name in "ab":
        write_reviewed(tmp_path / f"data/{name}.edf", signal(name, 9), "rejected")
    out = tmp_path / "out"
    shown = command("adapt", detector_run, tmp_path / "data", "--out", out).out
    assert (alarms(detector_run, 9), alarms(out, 9), alarms(out, 4)) == (1, 0, 1)

    state = json.loads((out / "adaptation.json").read_text())
    tested = predictions(out / "trial/after")
    assert tested["recording"].unique().tolist() == state["held_out"]
    assert (tested["start_s"].min(), tested["start_s"].max()) == (30, 76)
    # One alarm in the 50 s that were reviewed, and then none.
    assert state["comparison"]["pairs"][0]["difference"] == pytest.approx(-86_400 / 50)
    assert "Optimistic" not in shown
    assert "Only labelled time is scored" in page_text(out / "report.html")
    again = command("evaluate", out, tmp_path / "data", "--out", tmp_path / "seen").out
    assert "validated on 2 of the test recordings" in again


def test_one_missed_seizure_is_learnt(detector_run, tmp_path):
    write_reviewed(tmp_path / "data/a.edf", signal("a", 25), "accepted")
    words = ("adapt", detector_run, tmp_path / "data", "--out", tmp_path / "out")
    assert "Nothing could be held out" in command(*words).out
    assert "Nothing could be held out" in page_text(tmp_path / "out/report.html")
    assert [alarms(detector_run, 25), *(alarms(tmp_path / "out", hz) for hz in (25, 4))] == [
        0,
        1,
        1,
    ]
    assert "--overwrite" in refusal(*words)


def test_undecided_and_unseen_time_is_neither_class(detector_run, tmp_path):
    write_reviewed(tmp_path / "data/night.edf", signal("a", 9), "rejected")
    for hertz in (4, 9, 25):
        write_reviewed(tmp_path / f"data/open{hertz}.edf", signal(f"b{hertz}", hertz), "undecided")
    shown = command("adapt", detector_run, tmp_path / "data", "--out", tmp_path / "out").out
    assert "1 recording(s), with 0 s of seizures" in shown
    # The rejection reaches its undecided twin, and the other two keep their answers.
    assert [alarms(tmp_path / "out", hertz) for hertz in (4, 9, 25)] == [1, 0, 0]


def test_a_trial_does_not_rehearse_on_a_held_out_patients_unreviewed_recording(
    detector_run, tmp_path
):
    for patient in ("p1", "p2", "p3", "p4"):
        for name, decision in (("a", "rejected"), ("b", "undecided")):
            path = tmp_path / f"data/{patient}/{name}.edf"
            write_reviewed(path, signal(patient + name, 9), decision)
    words = ("adapt", detector_run, tmp_path / "data", "--out", tmp_path / "out", "--steps", 1)
    command(*words, "--data.seen.same_ids", "true", "--data.seen.leave_out", "true")
    (unseen,) = set(predictions(detector_run)["patient"])
    assert set(predictions(tmp_path / "out/trial/after")["patient"]) == {unseen.replace("0", "")}
    record = torch.load(tmp_path / "out/model.ckpt")["seizurenet"]["data"]["cohorts"]
    assert {c["use"]: len(c["patients"]) for c in record} == {
        "adapted": 4,
        "trained": 2,
        "validated": 1,
    }
    old, trial, final = (
        len(torch.load(folder / "model.ckpt")["seizurenet"]["data"]["trained_on"])
        for folder in (detector_run, tmp_path / "out/trial", tmp_path / "out")
    )
    assert (trial - old, final - old) == (6, 8)


def test_what_cannot_be_adapted_is_refused(detector_run, classifier_run, clips, tmp_path):
    data, out = tmp_path / "data", tmp_path / "out"
    write_reviewed(data / "a.edf", signal("a", 4), "undecided")
    assert "Accept or reject" in refusal("adapt", detector_run, data, "--out", out)
    assert "no seizure detector" in refusal("adapt", classifier_run, clips, "--out", out)
    assert "--steps" in refusal("adapt", detector_run, data, "--out", out, "--steps", 0)
    assert "no adaptation" in refusal("adapt", detector_run, data, "--out", detector_run)
    assert not out.exists()


def test_the_ready_made_model_moves_towards_the_label_and_keeps_its_card(tmp_path):
    samples = signal("a", 4)
    write_reviewed(tmp_path / "data/a.edf", samples, "rejected")
    command("adapt", "scalp", tmp_path / "data", "--out", tmp_path / "out", "--steps", 8)
    models = [seizurenet.load(model) for model in ("scalp", tmp_path / "out")]
    before, after = (m.predict(tmp_path / "data/a.edf")["p_seizure"][40:70].mean() for m in models)
    assert after < before - 0.01
    assert models[0].channels == models[1].channels
