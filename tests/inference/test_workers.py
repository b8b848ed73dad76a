import threading

import numpy as np
import pytest
import torch

import seizurenet
from seizurenet.inference.workers import read_ahead, side_by_side
from seizurenet.io.recording import ReadOptions
from tests.generated import eeg


@pytest.fixture
def two_threads():
    before = torch.get_num_threads()
    torch.set_num_threads(2)
    yield
    torch.set_num_threads(before)


def test_results_keep_their_order_and_workers_share_the_threads(two_threads):
    second_done = threading.Event()

    def work(number):
        assert number or second_done.wait(60)
        second_done.set()
        return number, torch.get_num_threads()

    assert list(side_by_side(work, range(9))) == [(number, 1) for number in range(9)]
    assert torch.get_num_threads() == 2


def test_only_a_few_items_are_read_ahead(two_threads):
    items = iter(range(100))
    results = side_by_side(abs, items)
    assert next(results) == 0
    results.close()
    assert next(items) < 10


def test_an_error_reaches_the_caller_and_the_threads_return(two_threads):
    with pytest.raises(ZeroDivisionError):
        list(side_by_side(lambda number: 1 / number, [2, 1, 0, 3]))
    assert torch.get_num_threads() == 2


def test_chunks_side_by_side_give_what_one_chunk_gives(detector_run, two_threads):
    predictor = seizurenet.load(detector_run, device="cpu")._predictor
    samples, rate = eeg("fit", 3, 128 * 1800, 128, [(500, 530)]), ReadOptions(sampling_rate=128)
    many, one = (predictor.scan(samples, rate, chunk_s=seconds) for seconds in (1, 5000))
    assert len(one.start_s) == 899 > 2 * predictor.batch_size
    np.testing.assert_array_equal(many.start_s, one.start_s)
    np.testing.assert_allclose(many.probabilities, one.probabilities, atol=1e-6)


def test_the_next_chunks_are_read_during_the_work_and_an_error_arrives_in_turn():
    read = [threading.Event() for _ in range(9)]

    def chunks():
        for number, event in enumerate(read):
            event.set()
            yield 1 / (number - 5)

    ahead = read_ahead(chunks())
    assert next(ahead) == -1 / 5
    assert read[2].wait(60)
    assert not read[4].is_set()
    assert [next(ahead) for _ in range(4)] == [-1 / 4, -1 / 3, -1 / 2, -1]
    with pytest.raises(ZeroDivisionError):
        next(ahead)
