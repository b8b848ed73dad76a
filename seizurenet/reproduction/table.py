"""A paper's whole table, under its own protocol and grouped."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from seizurenet.corpora.corpus import Corpus
from seizurenet.errors import SeizureNetError, suggestion
from seizurenet.experiment.config import make_data, resolve
from seizurenet.experiment.folder import OtherRunError
from seizurenet.experiment.results import is_finished, read_metrics
from seizurenet.experiment.run import run
from seizurenet.io.writing import write_csv
from seizurenet.ranks import on_first
from seizurenet.reports.table_page import write_table_page
from seizurenet.reproduction.papers import PAPERS, Row

log = logging.getLogger("seizurenet")

_PROTOCOLS = {"paper": "ours_paper_protocol", "grouped": "ours_grouped"}
_METHOD = (
    "Under the paper's protocol, windows are shuffled and then split, which is optimistic. "
    "Grouped, no patient is on two sides; where patients are unknown, no recording; and a model "
    "for one patient holds out whole seizures. Figures are of test windows, with 95 % intervals "
    "from resampling whole groups."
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
                    results[protocol] = str(error)
                    failures.append(error)
            lines += self._lines(row, results, corpus)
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
        words = [*row.overrides, *(self._paper.grouped if protocol == "grouped" else ())]
        held = sorted({entry.patient for entry in corpus.entries if entry.patient})
        wanted = self._paper.patients.get(corpus.kind, ())
        if patients := [p for p in held if int(re.sub(r"\D", "", p) or 0) in wanted]:
            words += ["--data.patients", *patients]
        words += self._overrides + ["--data.split", "window"] * (protocol == "paper")
        config = resolve(row.recipe, words)
        if protocol == "paper" and config["folds"] == "all":
            config["folds"] = None
        # Sharing is safe because a recording, or a window, keeps its side in every problem.
        source = out / (row.autoencoder_of or "") / protocol / "model.ckpt"
        own = self._folder(out, row, protocol) / "config.yaml"
        if row.autoencoder_of and not config["folds"] and source.exists():
            began_alone = own.exists() and "autoencoder_from: null" in own.read_text("utf-8")
            if not began_alone:
                config["model"]["init_args"]["autoencoder_from"] = str(source.resolve())
        return config

    def _lines(self, row: Row, results: dict[str, Any], corpus: Corpus) -> list[dict[str, Any]]:
        done = [result for result in results.values() if isinstance(result, dict)]
        failed = {protocol: why for protocol, why in results.items() if isinstance(why, str)}
        reasons = [f"Not run under the {p} protocol: {why}" for p, why in failed.items()]
        reasons = reasons if done else [f"Not run: {failed['grouped']}"]
        unlike = self._unlike_the_paper(row, corpus) if done else None
        lines = []
        for metric, printed in row.figures.items():
            line: dict[str, Any] = {"row": row.name, "metric": metric, "paper": printed}
            for protocol, column in _PROTOCOLS.items():
                block: dict[str, Any] = {}
                if isinstance(result := results[protocol], dict):
                    block = (result["baselines"][row.baseline] if row.baseline else result)[
                        "window"
                    ]
                low, high = (block.get("intervals") or {}).get(metric) or (None, None)
                line |= {column: block.get(metric), f"{column}_low": low, f"{column}_high": high}
            why = unlike or (None if printed or not done else "the paper does not report it")
            line["comparable"] = "no" if why else "yes" if done else "not run"
            line["data"] = done[0]["data"] if done else ""
            line["note"] = " ".join(reasons + ([f"Not comparable: {why}."] if why else []))
            lines.append(line)
        return lines

    def _unlike_the_paper(self, row: Row, corpus: Corpus) -> str | None:
        if row.corpus not in (None, corpus.kind):
            return None  # Finished earlier, on its own corpus.
        if corpus.kind not in self._paper.corpora:
            return "other data than the paper's"
        if len(corpus.entries) < self._paper.corpora[corpus.kind]:
            return f"only {len(corpus.entries)} of the corpus's recordings"
        return None

    def _write(self, table: pd.DataFrame, out: Path, corpus: Corpus) -> None:
        write_csv(out / "results.csv", table.round(4))

        def with_interval(line: Any, column: str) -> str:
            value, low, high = (line[column + end] for end in ("", "_low", "_high"))
            interval = "" if pd.isna(low) else f" ({low:.3f} to {high:.3f})"
            return "–" if pd.isna(value) else f"{value:.3f}{interval}"

        shown = pd.DataFrame(
            {
                "Row": table["row"],
                "Metric": table["metric"].str.replace("_", " "),
                "Paper": table["paper"].astype(float),
                "Ours, paper's protocol": table.apply(
                    with_interval, axis=1, column="ours_paper_protocol"
                ),
                "Ours, grouped": table.apply(with_interval, axis=1, column="ours_grouped"),
                "Note": table["note"],
            }
        )
        data = f"Data: {corpus.title}, {len(corpus.entries):,} recordings."
        write_table_page(out / "results.html", self._paper.citation, [data, _METHOD], shown)


def _finished(folder: Path) -> dict[str, Any] | None:
    return read_metrics(folder) if is_finished(folder) else None
