"""The link's threads on real transports."""

import threading
import time

import numpy as np
import pytest

from hardware.connection.link import Link
from hardware.connection.upload import upload_gains
from model.base.errors import JobError
from model.simulator.simulation import simulate


@pytest.fixture(params=["serial", "udpout", "udpin", "tcpout", "tcpin", "sim"])
def link(request, serve, connect, closing):
    kind = request.param
    if kind == "sim":
        return connect("sim://airbearing")
    if kind == "serial":
        theirs, ours = request.getfixturevalue("null_modem")
        serve(theirs)
        return connect(ours)
    if kind.endswith("out"):
        return connect(serve(f"{kind[:3]}in://:0").url.replace("in:", "out:"))
    link = closing.enter_context(Link(f"{kind}://:0"))
    serve(link.url.replace("in:", "out:"))
    link.wait_until_present(10)
    return link


def test_telemetry_gains_and_commands_cross_every_transport(link, airbearing, until):
    old, new = airbearing.gain_sets["iae"], airbearing.gain_sets["zn"]
    assert until(lambda: link.gains) == old
    until(lambda: len(link.latest(1)))
    assert link.latest(1).angles_deg[-1] == pytest.approx((-22, -20, -53.5), abs=0.2)
    assert upload_gains(link, new).verified
    assert link.gains == new

    link.aim((5, -10, 170))
    link.arm()
    until(lambda: link.latest(0).wheels_rpm[-1, 0] < 0)  # it takes the opposite torque
    assert link.latest(0).targets_deg[-1] == pytest.approx((5, -10, 170), abs=1e-3)
    assert link.status.armed
    link.stop()
    until(lambda: "disarmed" in [event.kind for event in link.events()])
    assert [event.gains for event in link.events() if event.kind == "gains"] == [old, new]
    assert (link.status.simulator, link.status.loss_pct, link.status.problem) == (True, 0, "")


@pytest.mark.parametrize("loop_hz", [50, 300])
def test_manoeuvre_at_speed_equals_the_simulation(closing, airbearing, until, loop_hz):
    platform = airbearing.edited(loop={"rate_hz": loop_hz}, manoeuvre={"duration_s": 5})
    gains = platform.gain_sets["ise"]
    link = closing.enter_context(Link("sim://any?speed=20", platform=platform, gains=gains))
    expected = simulate(platform, gains, noise_seed=0).samples[: -1 : loop_hz // 50]
    for _ in range(2):
        link.run_manoeuvre(platform.manoeuvre)
        until(lambda: link.manoeuvre.phase == "done")
        began_s = link.manoeuvre.began_s
        flown = link.since(began_s)[: len(expected)]
        np.testing.assert_allclose(flown.time_s - began_s, expected.time_s, atol=2e-6)
        np.testing.assert_allclose(flown.table[:, 1:], expected.table[:, 1:], atol=1e-3)
        assert (began_s, "manoeuvre") in [event[:2] for event in link.events()]


def test_a_thrifty_simulator_flies_the_same_and_is_prompt_while_steps_are_timed(
    connect, airbearing, until
):
    platform = airbearing.edited(manoeuvre={"duration_s": 0.6})
    link, batches = connect("sim://any", platform=platform, thrifty=True), []
    link.run_manoeuvre(platform.manoeuvre)
    until(lambda: link.manoeuvre.began_s is not None)
    link.subscribe(lambda samples, _: batches.append(len(samples)))
    until(lambda: link.manoeuvre.phase == "done")
    assert np.median([count for count in batches if count]) >= 2  # 40 ms at 50 Hz
    expected = simulate(platform, link.gains, noise_seed=0).samples[:-1]
    flown = link.since(link.manoeuvre.began_s)[: len(expected)]
    np.testing.assert_allclose(flown.table[:, 1:], expected.table[:, 1:], atol=1e-3)

    steps = [{"at_s": 50, "target_deg": [0, 0, 5]}]
    link.run_manoeuvre(platform.edited(manoeuvre={"duration_s": 60, "steps": steps}).manoeuvre)
    until(lambda: link.manoeuvre.phase == "flying")
    assert not link._server.in_bursts
    link.cancel_manoeuvre()
    until(lambda: link._server.in_bursts)


def test_listeners_get_every_sample_at_a_kilohertz_though_one_of_them_fails(
    connect, airbearing, until
):
    link = connect("sim://fast", platform=airbearing.edited(loop={"rate_hz": 1000}))
    times = []
    link.subscribe(lambda samples, events: 1 / 0)
    link.subscribe(lambda samples, events: times.extend(samples.time_s))
    link.set_stream_rate(1000)
    until(lambda: len(times) > 400)
    link.close()
    np.testing.assert_allclose(np.diff(times[-300:]), 0.001, atol=1e-9)
    assert sum("ZeroDivisionError" in event.text for event in link.events()) == 1


def test_station_learns_of_an_upload_by_another(serve, connect, airbearing, until):
    url = serve("udpin://:0").url.replace("in:", "out:")
    watcher, new = connect(url), airbearing.gain_sets["zn"]
    until(lambda: watcher.gains)
    assert upload_gains(connect(url), new).verified
    assert until(lambda: watcher.gains == new)


def test_dead_line_is_reported_and_nothing_pretends_to_work(serve, connect, airbearing, until):
    server = serve("tcpin://:0")
    link = connect(server.url.replace("in:", "out:"))
    server.close()
    assert "closed the connection" in until(lambda: link.status.problem)
    assert not link.status.present
    assert not upload_gains(link, airbearing.gain_sets["zn"]).verified
    link.stop()
    until(lambda: any("not sent" in event.text for event in link.events()))
    with pytest.raises(JobError, match="not sent"):
        link.arm()


def test_closing_ends_an_upload_that_is_waiting(airbearing):
    results = []
    with Link("udpin://:0") as link:
        with pytest.raises(JobError, match="no heartbeat"):
            link.wait_until_present(0.02)
        gains = airbearing.gain_sets["zn"]
        worker = threading.Thread(target=lambda: results.append(upload_gains(link, gains)))
        worker.start()
        time.sleep(0.05)
    worker.join()
    link.close()
    assert results[0].message == "the link was closed; nothing was written"


def test_stop_just_before_closing_is_still_sent(serve, connect, virtual, until):
    link = connect(serve("udpin://:0").url.replace("in:", "out:"))
    link.arm()
    until(lambda: virtual.rig.armed)
    link.stop()
    link.close()
    assert until(lambda: not virtual.rig.armed)
