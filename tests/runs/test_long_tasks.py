"""A run that is stopped within one long task goes on from there."""

import itertools

import pytest

from ffs.backends.native import NativeBackend

pytestmark = pytest.mark.usefixtures("no_report")


def test_sittings_shorter_than_a_task_make_progress_and_change_no_digit(tmp_path, rate, digits, monkeypatch):
    reference = digits(rate())
    monkeypatch.setattr("ffs.runs.long_tasks._PERIOD", 0.0)
    advance, made = NativeBackend.advance, []

    def sitting(calls):
        """Run until so many costly calls have been made, and return the streams of those."""
        left, streams = itertools.count(calls, -1), []

        def counted(self, states, rule, stream):
            trials = advance(self, states, rule, stream)
            if trials.events.sum() > 1000 * trials.states.size and stream.seed:
                if not next(left):
                    raise KeyboardInterrupt
                streams.append(stream)
            return trials

        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(NativeBackend, "advance", counted)
            rate(out=tmp_path)
        return streams

    events = [0]
    for _ in range(2):
        made += sitting(3)
        events.append(rate(out=tmp_path, max_seconds=1e-9).events)
    assert len(set(made)) == 6
    assert events[0] < events[1] < events[2]
    assert digits(rate(out=tmp_path)) == reference
    assert not list(tmp_path.glob("**/calls/*"))
