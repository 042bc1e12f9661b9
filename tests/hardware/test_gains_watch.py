"""The parameter values that a link keeps."""

import threading

from hardware.connection.gains_watch import GainsWatch
from hardware.connection.parameter_replies import ParameterReplies
from hardware.session.parameters import Reading
from hardware.session.session import Session


def test_known_parameters_stay_current_after_a_flood_of_names():
    session = Session(lambda _: None, lambda: None)
    watch = GainsWatch(ParameterReplies(lambda _: None), threading.RLock(), lambda: session)
    try:
        for number in range(6000):
            watch.hear(Reading(f"P{number}", 1.0, number, 6000))
        watch.hear(Reading("P0", 2.0, 0, 6000))
    finally:
        watch.close("the test has ended")
    assert (len(watch.values), watch.values["P0"]) == (5000, 2.0)
