import json
import subprocess
import sys

import pytest

from tests.commands import refusal, seizurenet
from tests.generated import write_edf, write_events_file


def test_help_recipes_and_inspect_do_not_import_torch(tmp_path):
    path = write_edf(tmp_path / "a.edf", ["C3"], 4)
    script = (
        "import sys; from seizurenet.cli.main import execute;"
        f"assert execute(['recipes']) == execute(['inspect', {str(path)!r}]) == 0;"
        "assert not {'torch', 'pandas', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)


def test_inspect_counts_chb_mit(real_data):
    found = json.loads(seizurenet("inspect", real_data / "chbmit/annotations", "--json").out)
    counts = [found[key] for key in ("patients", "recordings", "seizures", "seizure_s")]
    assert counts == [23, 686, 198, 11611]


def test_inspect_tells_a_manifest_from_a_signal(tmp_path):
    (tmp_path / "a.csv").write_text("C3\n" + "1\n3\n" * 50)
    (tmp_path / "list.csv").write_text("path,label,rate\na.csv,calm,50\n")
    signal = json.loads(
        seizurenet("inspect", tmp_path / "a.csv", "--sampling-rate", 50, "--json").out
    )
    assert (signal["duration_s"], signal["channels"][0]["mean"]) == (2, 2)
    listing = seizurenet("inspect", tmp_path / "list.csv").out
    assert "class calm" in listing
    assert "patients unknown" in " ".join(listing.split())
    assert "--sampling-rate" in refusal("inspect", tmp_path / "a.csv")


def test_score(tmp_path):
    reference = write_events_file(tmp_path / "ref.tsv", [(100, 140), (2000, 2040)], 3600)
    hypothesis = write_events_file(tmp_path / "hyp.tsv", [(110, 140), (900, 910)], 3600)
    scores = json.loads(seizurenet("score", reference, hypothesis, "--json").out)
    event = [scores["event"][key] for key in ("sensitivity", "precision", "false_alarms_per_day")]
    assert event == pytest.approx([0.5, 0.5, 24])
    assert scores["event"]["delay_s"] == 10
    assert scores["sample"]["f1"] == pytest.approx(2 * 30 / (80 + 40))
    printed = seizurenet("score", reference, hypothesis).out
    assert "24.0 (0.6 to 133.7; 1 in 1 h)" in printed
    assert "240.000" in printed  # Ten false seconds in an hour.
    assert "each false second counts as an alarm" in printed
