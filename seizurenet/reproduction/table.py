"""A paper's whole table, under its own protocol and grouped."""

import logging
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from seizurenet.corpora.corpus import Corpus
from seizurenet.errors import SeizureNetError, suggestion
from seizurenet.experiment.output.folder import OtherRunError
from seizurenet.experiment.output.results import is_finished, read_metrics
from seizurenet.experiment.recipe.config import make_data, resolve
from seizurenet.experiment.run import run
from seizurenet.io.writing import write_csv
from seizurenet.reports.privacy import Folders
from seizurenet.reports.table_page import write_table_page
from seizurenet.reproduction.comparison import Figure, figure_of, unlike_the_paper
from seizurenet.reproduction.papers import PAPERS, Row
from seizurenet.reproduction.subsets import grouped_folds, subset_words
from seizurenet.runtime.ranks import on_first

log = logging.getLogger("seizurenet")

_PROTOCOLS = {"paper": "ours_paper_protocol", "grouped": "ours_grouped"}
_METHOD = (
    "Under the paper's protocol, windows are shuffled and then split, which is optimistic. "
    "Grouped, no patient is on two sides; where patients are unknown, no recording; and a model "
    "for one patient holds out whole seizures. Where that would test fewer than ten groups, all "
    "are tested in turn. Figures are of test windows, with 95 % intervals from resampling five or "
    "more groups. Comparable says whether the figure under the paper's protocol has the paper's "
    "corpus, subset, amount of data, classes, split and averaging."
)


class Reproduction:
    def __init__(self, name: str, overrides: Sequence[str], only: Sequence[str] | None) -> None:
        if name not in PAPERS:
            raise SeizureNetError(
                f"There is no paper {name}.{suggestion(name, PAPERS)} Use {', '.join(PAPERS)}."
            )
        self._name, self._paper, self._overrides = name, PAPERS[name], list(overrides)
        names = [row.name for row in self._paper.rows]
        if unknown := [row for row in only or () if row not in names]:
            raise SeizureNetError(f"{name} has no row {unknown[0]}. It has {', '.join(names)}.")
        self._only = only or names
        self.config = resolve(name, self._overrides)

    def run(self, out: Path) -> pd.DataFrame:
        """Finished runs under ``out`` are read, and stopped ones resumed."""
        corpus = make_data(self.config).open()
        lines, failures = [], []
        for row in self._paper.rows:
            results: dict[str, dict[str, Any] | str] = {}
            for protocol in _PROTOCOLS:
                folder = self._folder(out, row, protocol)
                if reason := self._reason_to_skip(row, corpus):
                    results[protocol] = on_first(lambda f=folder: _finished(f)) or reason  # type: ignore[misc]
                    continue
                log.info(f"\n{row.name}, {protocol} protocol")
                try:
                    results[protocol] = run(
                        self._config(row, protocol, corpus, out), folder, resume=True
                    ).metrics
                except OtherRunError:
                    raise
                except SeizureNetError as error:
                    log.warning(f"{row.name} is not run: {error}")
                    folders = Folders.named_in(self.config | {"out": str(out)})
                    results[protocol] = folders.hidden_in(str(error))
                    failures.append(error)
            lines += on_first(partial(self._lines, row, results, corpus, out))
        table = pd.DataFrame(lines)
        if failures and table[list(_PROTOCOLS.values())].isna().all(axis=None):
            raise failures[0]
        on_first(lambda: self._write(table, out, corpus))
        return table

    @staticmethod
    def _folder(out: Path, row: Row, protocol: str) -> Path:
        return out / (row.recipe if row.baseline else row.name) / protocol

    def _reason_to_skip(self, row: Row, corpus: Corpus) -> str | None:
        if row.corpus not in (None, corpus.kind):
            return f"Needs the {row.corpus} corpus as --data.root."
        return None if row.name in self._only else "Left out by --only."

    def _config(self, row: Row, protocol: str, corpus: Corpus, out: Path) -> dict[str, Any]:
        subset = subset_words(self._paper, corpus)
        own = self._paper.own_protocol if protocol == "paper" else ()
        config = resolve(row.recipe, [*row.overrides, *subset, *self._overrides, *own])
        if protocol == "grouped" and not any(w.startswith("--folds") for w in self._overrides):
            chosen = make_data(config).open()
            share = config["data"]["shares"]["test"]
            config["folds"] = grouped_folds(chosen, config["per_patient"], share)
        if protocol == "paper" and config["folds"] == "all":
            config["folds"] = None
        # Sharing is safe because a recording, or a window, keeps its side in every problem.
        source = out / (row.autoencoder_of or "") / protocol / "model.ckpt"
        stored = self._folder(out, row, protocol) / "config.yaml"
        if row.autoencoder_of and not config["folds"] and source.exists():
            began_alone = stored.exists() and "autoencoder_from: null" in stored.read_text("utf-8")
            if not began_alone:
                config["model"]["init_args"]["autoencoder_from"] = str(source.resolve())
        return config

    def _lines(
        self, row: Row, results: dict[str, Any], corpus: Corpus, out: Path
    ) -> list[dict[str, Any]]:
        done = {protocol: each for protocol, each in results.items() if isinstance(each, dict)}
        failed = {protocol: why for protocol, why in results.items() if isinstance(why, str)}
        reasons = [f"Not run under the {p} protocol: {why}" for p, why in failed.items()]
        reasons = reasons if done else [f"Not run: {failed['grouped']}"]
        unlike = ["split (only grouped)"] * bool(done)
        if "paper" in done:
            folder, kind = self._folder(out, row, "paper"), row.corpus or corpus.kind
            unlike = unlike_the_paper(self._paper, row, kind, folder, done["paper"])
        lines = []
        for metric, printed in row.figures.items():
            line: dict[str, Any] = {"row": row.name, "metric": metric, "paper": printed}
            for protocol, column in _PROTOCOLS.items():
                ours = commonest = Figure()
                if protocol in done:
                    ours = figure_of(done[protocol], row, metric)
                    if metric == "accuracy":
                        commonest = figure_of(done[protocol], row, "commonest_class")
                line |= {column: ours.value, f"{column}_low": ours.low, f"{column}_high": ours.high}
                line[f"{column}_commonest_class"] = commonest.value
            why = unlike + ["the paper does not report it"] * (bool(done) and printed is None)
            line["comparable"] = "no" if why else "yes" if done else "not run"
            line["data"] = next((each["data"] for each in done.values()), "")
            line["note"] = " ".join(reasons + [f"Not comparable: {'; '.join(why)}."] * bool(why))
            lines.append(line)
        return lines

    def _write(self, table: pd.DataFrame, out: Path, corpus: Corpus) -> None:
        write_csv(out / "results.csv", table.round(4))

        paragraphs = [f"Data: {corpus.title}.", _METHOD, self._paper.remark]
        write_table_page(out / "results.html", self._paper.citation, paragraphs, shown(table))


def shown(table: pd.DataFrame) -> pd.DataFrame:
    """For reading: each figure with its interval, and a row's note only once."""

    def ours(line: Any, column: str) -> str:
        value, low, high, commonest = (
            line[column + end] for end in ("", "_low", "_high", "_commonest_class")
        )
        text = "–" if pd.isna(value) else f"{value:.3f}"
        text += "" if pd.isna(low) or low == high else f" ({low:.3f} to {high:.3f})"
        return text + ("" if pd.isna(commonest) else f"; commonest class {commonest:.3f}")

    return pd.DataFrame(
        {
            "Row": table["row"],
            "Metric": table["metric"].str.replace("_", " "),
            "Paper": table["paper"].astype(float),
            "Ours, paper's protocol": table.apply(ours, axis=1, column="ours_paper_protocol"),
            "Ours, grouped": table.apply(ours, axis=1, column="ours_grouped"),
            "Comparable": table["comparable"],
            "Note": table["note"].mask(table.duplicated(["row", "note"]), ""),
        }
    )


def _finished(folder: Path) -> dict[str, Any] | None:
    return read_metrics(folder) if is_finished(folder) else None
