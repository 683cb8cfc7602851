import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from eegsieve.service.live import clocks
from eegsieve.service.live.clocks import OtherClock

LEAD_S = 1000.0


@pytest.fixture
def computer(monkeypatch):
    computer = SimpleNamespace(now_s=0.0)
    monkeypatch.setattr(clocks, "time", SimpleNamespace(perf_counter=lambda: computer.now_s))
    return computer


def test_a_slow_or_interrupted_reading_moves_no_stamp(computer):
    delays_s = itertools.cycle([0, 2e-6, 3e-6, 2e-6, 0.005, 0.002, 4e-6])
    clock = OtherClock(lambda: computer.now_s + LEAD_S - next(delays_s))
    assert {clock.from_counter(5.0) for _ in range(50)} == {LEAD_S + 5}
    assert clock.to_counter(LEAD_S + 5) == 5


@pytest.mark.parametrize("change_s", [3600, -3600, 0.001, -0.001])
def test_a_clock_that_is_set_is_followed_at_once(computer, change_s):
    computer.lead_s = LEAD_S
    clock = OtherClock(lambda: computer.now_s + computer.lead_s)
    computer.lead_s += change_s
    assert clock.from_counter(0) == LEAD_S + change_s


def test_a_coarse_clock_settles_on_its_true_lead(computer):
    tick_s, leads_s = 1 / 64, []
    computer.now_s = 0.01
    clock = OtherClock(lambda: (computer.now_s + LEAD_S) // tick_s * tick_s, tick_s)
    for computer.now_s in 0.01 + 0.064 * np.arange(200):
        leads_s.append(clock.from_counter(0))
    assert set(leads_s[100:]) == {leads_s[-1]}
    assert leads_s[-1] == pytest.approx(LEAD_S, abs=3e-4)
