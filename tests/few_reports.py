"""A report takes longer than a brief training, and a run with seeds and folds has many."""

from contextlib import contextmanager
from unittest.mock import patch

from seizurenet.experiment.output import results
from seizurenet.reports.report import Report
from seizurenet.tasks import Classifier


@contextmanager
def one_report(folder):
    """Only that folder gets its report, and the classifier's own part of it is left out."""
    write = results.write_report

    def write_there(path, *parts):
        if path.parent == folder:
            write(path, *parts)

    with (
        patch.object(results, "write_report", write_there),
        patch.object(Classifier, "report", lambda *_: Report()),
    ):
        yield
