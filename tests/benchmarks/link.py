"""What the link carries, and how soon STOP leaves while the window tunes and plots.

xvfb-run -a python -m tests.benchmarks.link
"""

import multiprocessing
import socket
import statistics
import threading
import time

import numpy as np
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent

from gui.application import start_qt
from gui.selftest.operator import Operator, pause
from gui.station import FRAME_MS
from gui.window import Window
from hardware.connection.link import Link
from hardware.mavlink.framing import Encoder, Framer
from hardware.mavlink.protocol import FORCE, mavlink
from hardware.virtual.stream import stream_messages
from model.base.samples import TIME, Samples
from tests.benchmarks.drawing import keep_tuning

BATCH_S = 0.01


def frames(rate_hz, seconds):
    """A stream with both wheel vectors, made beforehand, in batches."""
    encode, each = Encoder(1, 1), round(rate_hz * BATCH_S)
    table = np.random.default_rng(0).normal(size=(round(rate_hz * seconds), 16))
    table[:, TIME] = np.arange(len(table)) / rate_hz
    beat = mavlink.MAVLink_heartbeat_message(45, 0, 0, 0, 3, 3)
    return [
        [encode(m) for m in (beat, *stream_messages(Samples(table[first : first + each])))]
        for first in range(0, len(table), each)
    ]


def platform(port, rate_hz, seconds, stops):
    """In a process of its own. It notes when each STOP arrives."""
    batches, framer = frames(rate_hz, seconds), Framer()
    with socket.socket(type=socket.SOCK_DGRAM) as line:
        line.connect(("127.0.0.1", port))
        began = time.monotonic()
        for number, batch in enumerate(batches):
            while (left := began + number * BATCH_S - time.monotonic()) > 0:
                line.settimeout(left)
                try:
                    heard = framer.feed(line.recv(4096))
                except TimeoutError:
                    break
                if any(getattr(frame.message(), "param2", 0) == FORCE for frame in heard):
                    stops.put(time.monotonic())
            for first in range(0, len(batch), 25):
                line.send(b"".join(batch[first : first + 25]))


def start_platform(link, rate_hz, seconds):
    context = multiprocessing.get_context("spawn")
    stops, port = context.Queue(), int(link.url.rpartition(":")[2])
    process = context.Process(target=platform, args=(port, rate_hz, seconds, stops))
    process.start()
    return process, stops


def throughput(rate_hz=5000, seconds=10):
    with Link("udpin://:0") as link:
        counts = []
        link.subscribe(lambda samples, _: counts.append(len(samples)))
        busy = time.process_time()
        process, _stops = start_platform(link, rate_hz, seconds)
        process.join()
        time.sleep(0.3)
        busy = (time.process_time() - busy) / seconds
    print(
        f"{sum(counts):,} of {rate_hz * seconds:,} samples at {rate_hz:,}/s, {busy:.0%} of a core"
    )

    data = b"".join(frame for batch in frames(rate_hz, 2) for frame in batch)
    times = []
    for parse in (Framer().feed, mavlink.MAVLink(None).parse_buffer):
        began = time.perf_counter()
        parse(data)
        times.append(time.perf_counter() - began)
    print(f"framing takes {times[0] / times[1]:.2f} of the time of pymavlink's parser")


def stop_latency(presses=40):
    """From the key's arrival in the window's queue, at any phase of a frame, to the platform."""
    application, window = start_qt(), Window()
    window.resize(1366, 768)
    window.show()
    window.activateWindow()
    station, user = window.station, Operator(window)
    station.connect_to("udpin://:0")
    user.wait(lambda: station.link, "the link opens")
    process, stops = start_platform(station.link, 1000, 30)
    user.wait(lambda: station.link.status.live, "samples arrive")
    keep_tuning(station, station.platform)
    pause(10)

    latencies = []

    def press():
        for wait in np.random.default_rng(0).uniform(0.2, 0.3, presses):
            time.sleep(wait)
            while not stops.empty():
                stops.get()
            key = QKeyEvent(QEvent.Type.KeyPress, Qt.Key.Key_Escape, Qt.KeyboardModifier.NoModifier)
            pressed = time.monotonic()
            application.postEvent(window, key)
            latencies.append(1e3 * (stops.get(timeout=5) - pressed))

    hand = threading.Thread(target=press)
    hand.start()
    user.wait(lambda: not hand.is_alive(), "every STOP arrives")
    process.terminate()
    window.close_at_once()
    median, worst = statistics.median(latencies), max(latencies)
    print(
        f"STOP while tuning and plotting 1 kHz: median {median:.0f} ms, worst of {len(latencies)} "
        f"{worst:.0f} ms, which is {worst / FRAME_MS:.2f} frames of {FRAME_MS} ms"
    )


if __name__ == "__main__":
    throughput()
    stop_latency()
