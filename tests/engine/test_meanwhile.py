import threading

import pytest

from engine import Cancelled, Progress, QueueLensError
from engine.meanwhile import meanwhile


def until_cancelled(progress):
    while True:
        progress.report("Going on", 1, 2)


def test_the_work_goes_on_while_the_caller_does_its_own():
    both = threading.Barrier(2, timeout=60)
    with meanwhile(lambda _: (both.wait(), "done")[1], Progress()) as result:
        both.wait()
        assert result() == "done"


def test_with_one_thread_the_caller_does_it():
    with meanwhile(lambda _: threading.current_thread(), Progress(), threads=1) as result:
        assert result() is threading.current_thread()


def test_its_error_comes_out_where_its_result_is_asked_for():
    def refuse(_):
        raise QueueLensError("No.")

    with meanwhile(refuse, Progress()) as result, pytest.raises(QueueLensError, match="No"):
        result()


def test_the_callers_error_stops_it():
    before = threading.active_count()
    with pytest.raises(KeyError), meanwhile(until_cancelled, Progress()):
        raise KeyError
    assert threading.active_count() <= before


def test_it_is_heard_on_the_callers_thread_and_cancelled_with_the_caller():
    heard = []
    progress = Progress(lambda update: (heard.append((update.what, threading.current_thread())), progress.cancel()))
    with pytest.raises(Cancelled), meanwhile(until_cancelled, progress) as result:
        result()
    assert heard == [("Going on", threading.current_thread())]
