"""Work that is handed to a second process."""

import os
import time

import pytest

from bayescrab.report import plotting
from bayescrab.report.rendering import pictures
from bayescrab.system import helper


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(helper, "cores", lambda: 2)


def where_and_what(x):
    print("what is printed must not spoil the answer", flush=True)
    return os.getpid(), x


def only_in(process):
    if os.getpid() != process:
        os._exit(1)
    return "done here"


def until_some_are_handed_over(monkeypatch, make):
    """Arguments that keep coming until the helper is ready and has been given three."""
    handed, init = [], helper._Call.__init__
    monkeypatch.setattr(helper._Call, "__init__", lambda *arguments: handed.append(init(*arguments)))
    for i in range(1200):
        if len(handed) > 3:
            return
        time.sleep(0.1)
        yield make(i)


def test_a_call_is_made_in_another_process():
    with helper.meanwhile(where_and_what, "x" * 1_000_000) as result:
        process, text = result()
    assert process != os.getpid() and len(text) == 1_000_000


def test_a_call_is_made_here_if_the_helper_dies_or_cannot_take_it(monkeypatch):
    with helper.meanwhile(only_in, os.getpid()) as result:
        assert result() == "done here"
    with helper.meanwhile(lambda: os.getpid()) as result:
        assert result() == os.getpid()
    monkeypatch.setattr(helper.sys, "executable", "no-such-python")
    assert helper.shared(abs, [-1, -2]) == [1, 2]


def test_an_error_is_raised_in_this_process():
    with helper.meanwhile(int, "crab") as result, pytest.raises(ValueError, match="crab"):
        result()


def test_shared_results_keep_their_order(monkeypatch):
    processes, values = zip(*helper.shared(where_and_what, until_some_are_handed_over(monkeypatch, int)))
    assert values == tuple(range(len(values))) and len(set(processes)) == 2


def test_a_figure_is_the_same_whichever_process_paints_it(monkeypatch):
    def draw():
        figure, (axes,) = plotting.panels()
        plotting.band(axes, [2001, 2002], [[1, 2], [2, 3], [3, 5]])
        plotting.name_panel(axes, "$5 and $6 crab")
        return figure

    painted = pictures.as_pngs(until_some_are_handed_over(monkeypatch, lambda _: draw), helped=True)
    assert set(painted) == set(pictures.as_pngs([draw], helped=False))
