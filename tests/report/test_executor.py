import logging
import os
import time
import warnings
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor

import pytest

from vertexmodel.ensembles.executor import Pool, usable_cores


def inverse(number):
    if number < 0:
        os._exit(1)
    time.sleep(0.02 * (number == 1))
    return 1 / number


def test_only_the_task_that_kills_its_process_is_lost():
    with Pool(workers=1) as pool:
        outcomes = list(pool.map(inverse, [2, -1, 4, 0, 5], ordered=True))
        assert [outcome.result for outcome in pool.map(inverse, [8])] == [0.125]
    assert [outcome.result for outcome in outcomes] == [0.5, None, 0.25, None, 0.2]
    assert isinstance(outcomes[1].error, BrokenExecutor)
    assert outcomes[3].reason == "ZeroDivisionError: division by zero"


@pytest.mark.parametrize("ordered", [False, True])
def test_tasks_are_drawn_only_as_results_are_taken(ordered):
    drawn, numbers = [], []

    def tasks():
        for number in range(1, 20):
            drawn.append(number)
            yield number

    with ThreadPoolExecutor(2) as executor, Pool(executor) as pool:
        for outcome in pool.map(inverse, tasks(), ordered=ordered, in_flight=3):
            assert len(drawn) <= len(numbers) + 3
            assert outcome.result == 1 / (outcome.number + 1)
            numbers.append(outcome.number)
    assert (numbers if ordered else sorted(numbers)) == list(range(19))


def test_cores_are_counted_by_affinity(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {3, 17, 40}, raising=False)
    assert usable_cores() == 3


def test_what_a_worker_quotes_is_escaped(capfd):
    with Pool(workers=1) as pool:
        for tell in (warnings.warn, logging.getLogger("a reader").warning):
            list(pool.map(tell, ["tag \x1b[2J"]))
    assert capfd.readouterr().err.splitlines() == 2 * [r"Warning: 'tag \x1b[2J'"]
