"""Files that are malformed or past a limit, each with the command that reads it and its answer.

The tests check the answers, and `python -m tests.benchmarks.malformed` the time and the memory.
"""

import io
import json
import struct
from collections.abc import Callable
from typing import NamedTuple

import lz4.frame
import zstandard
from mcap.writer import Writer

MAGIC, DATA_END = b"\x89MCAP0\r\n", struct.pack("<BQI", 0x0F, 4, 0)
GAINS = "[yaw]\nkp = 1\nki = 0\nkd = 1\n"
GAINS_JSON = '"yaw":{"kp":1,"ki":0,"kd":1}'
DEEP, LONG = "deeper than the limit of 32 levels", "longer than the limit of 200 characters"
MANY = "more than the limit of 50,000"


class Case(NamedTuple):
    words: tuple[str, ...]  # the command line, with {} for the file
    content: Callable[[], bytes]
    code: int
    said: str  # a part of the error, or of the warning

    def command(self, folder):
        (path := folder / "file").write_bytes(self.content())
        return [str(path) if word == "{}" else word for word in self.words]


def dotted(levels):
    return ".".join(["a"] * levels)


# Each is the end of a TOML file, with what must be said of it.
TOML = {
    "deep key": (f"{dotted(20_000)} = 1", DEEP),
    "deep quoted key": (" . ".join(['"a"'] * 20_000) + " = 1", DEEP),
    "deep heading": (f"[{dotted(5000)}]", DEEP),
    "deep list": (f"a = {'[' * 5000}{']' * 5000}", DEEP),
    "list of 300 levels": (f"a = {'[' * 300}{']' * 300}", DEEP),
    "deep keys in deep tables": (f"a = {('{' + dotted(30) + ' = ') * 40}1{'}' * 40}", DEEP),
    "long integer": (f"a = {'7' * 5000}", LONG),
    "integer beyond a float": (f"a = {'7' * 400}", LONG),
    "long hexadecimal": (f"a = 0x{'f' * 5000}", LONG),
    "long fraction": (f"a = 0.{'1_' * 400_000}1", LONG),
    "many values": (f"a = [{'1,' * 450_000}]", MANY),
    "many tables": ("".join(f"[t{n}.{dotted(20)}]\n" for n in range(15_000)), MANY),
    "many strings": ('"" ' * 300_000, MANY),
    "fault after the most tables": (
        "".join(f"[t{n}.{dotted(28)}]\n" for n in range(1600)) + "?",
        "Invalid statement",
    ),
    "fault after the most values": (f"a = [{'1,' * 49_000}?]", "Invalid value"),
    "unclosed string": ('a = "' + '\\"' * 400_000, "Unterminated string"),
    "key that names a line": ('["line 99"]\n["line 99"]', "twice"),
    "long key twice": (f'["{"k" * 9000}"]\n' * 2, "twice"),
    "too large": ("#" * 1_000_001, "larger than the limit of 1 MB"),
}
TOML_READERS = {
    "platform": (("simulate", "{}"), "[origin]\n"),
    "gains": (("simulate", "hobby", "--gains", "{}"), f"{GAINS}[origin]\n"),
    "profile": (("gains", "loop://", "--profile", "{}"), "[columns]\n"),
}


def record(opcode, content):
    return struct.pack("<BQ", opcode, len(content)) + content


def message(payload, channel=1):
    return record(5, struct.pack("<HIQQ", channel, 0, 0, 0) + payload)


def topic(name, channel=1):
    return record(
        4, struct.pack(f"<HHI{len(name)}sI4sI", channel, 0, len(name), name, 4, b"json", 0)
    )


def chunk(data, codec=b"zstd", size=None):
    packed = {b"zstd": zstandard.compress, b"lz4": lz4.frame.compress}.get(codec, bytes)(data)
    head = struct.pack("<QQQII", 0, 0, size or len(data), 0, len(codec))
    return record(6, head + codec + struct.pack("<Q", len(packed)) + packed)


def raw(*records):
    return b"".join([MAGIC, topic(b"/samples"), *records, DATA_END])


def step(count=100, interval_s=0.02):
    """Samples of a step of yaw."""
    return [
        ("/samples", json.dumps({"time_s": n * interval_s, "yaw_deg": 10.0 * (n > count / 2)}))
        for n in range(count)
    ]


def run(messages, samples=None):
    """A run of these (topic, JSON) pairs after some samples, from the mcap library's writer."""
    writer, channels = Writer(file := io.BytesIO()), {}
    writer.start()
    for name, text in [*(step() if samples is None else samples), *messages]:
        if name not in channels:
            channels[name] = writer.register_channel(name, "json", 0)
        writer.add_message(channels[name], 2**64 - 1, text.encode(), 2**64 - 1)
    writer.finish()
    return file.getvalue()


def one(name, text):
    return lambda: run([(name, text)])


def nested(levels):
    return '{"a":' * levels + "1" + "}" * levels


def gains_with(origin):
    return "/gains", f'{{"time_s":0,"gains":{{{GAINS_JSON},"origin":{origin}}}}}'


def event_at(time_s):
    return "/events", f'{{"time_s":{time_s},"kind":"stop","text":"STOP"}}'


def channels_at(time_s, names):
    return "/channels", json.dumps({"time_s": time_s, "values": {f"c{n}": 1 for n in names}})


def signal(name):
    return "/signals", json.dumps({"time_s": 0, "name": f"S{name}", "values": [1, 2, 3]})


SAMPLE = message(b'{"time_s":1}')
SKIPPED = "having no time within 1e+16 s: 1"
RUNS = {
    "sound, for comparison": (lambda: run([]), 0, "100 samples"),
    "huge time": (one("/samples", '{"time_s":1e308,"yaw_deg":1}'), 0, SKIPPED),
    "time beyond a float": (one("/samples", f'{{"time_s":{"9" * 5000}}}'), 0, SKIPPED),
    "only huge times": (lambda: run([], step(interval_s=1e300)[1:]), 2, "no time within"),
    "latest time": (one("/samples", '{"time_s":1e16,"yaw_deg":1}'), 0, "101 samples"),
    "tiny intervals": (lambda: run([], step(interval_s=1e-320)), 0, "100 samples"),
    "huge angle": (one("/samples", '{"time_s":2,"yaw_deg":1e308}'), 0, "101 samples"),
    "deep sample": (one("/samples", f'{{"time_s":2,"a":{nested(50_000)}}}'), 0, SKIPPED),
    "event at a huge time": (one(*event_at("9" * 400)), 0, LONG),
    "event at no time": (one(*event_at("NaN")), 0, "time_s is beyond the limit"),
    "many events": (lambda: run(map(event_at, range(60_000))), 0, "10,000 of its 60,000 /events"),
    "gains of 150 levels": (one(*gains_with(nested(150))), 0, DEEP),
    "gains of 5,000 levels": (one(*gains_with(nested(5000))), 0, DEEP),
    "gains that are a list": (one("/gains", '{"time_s":0,"gains":["yaw"]}'), 0, "must be a table"),
    "wide gains": (one(*gains_with(f'{{"a":[{"0," * 5_000_000}0]}}')), 0, "the limit is 2,000"),
    "widest gains": (one(*gains_with(f'{{"a":[{"0," * 450_000}0]}}')), 0, "100 samples"),
    "many gains": (lambda: run([gains_with("{}")] * 30_000), 0, "28,000 of its 30,000 /gains"),
    "deep platform": (one("/platform", f'{{"gains":{nested(150)}}}'), 0, DEEP),
    "wide channels": (one(*channels_at(0, range(50_000))), 0, "1,000 of its 50,000 channels"),
    "many channels": (
        lambda: run(channels_at(0, [n]) for n in range(50_000)),
        0,
        "1,000 of its 50,000 channels",
    ),
    "many signals": (lambda: run(map(signal, range(50_000))), 0, "1,000 of its 50,000 signals"),
    "channels sent once in a long run": (
        lambda: run([channels_at(0, range(1000))], step(50_000)),
        0,
        "of its 1,000 channels are read",
    ),
    "many topics": (
        lambda: raw(*(topic(b"/samples", n) + message(b'{"time_s":1}', n) for n in range(60_000))),
        0,
        "60,000 samples",
    ),
    "zstd bomb": (lambda: raw(chunk(SAMPLE * 2_000_000)), 2, "for each byte"),
    "bomb in many chunks": (lambda: raw(chunk(SAMPLE * 20_000) * 2000), 2, "for each byte"),
    "lz4 bomb": (lambda: raw(chunk(SAMPLE * 1_000_000, b"lz4")), 2, "for each byte"),
    "bomb of zeros": (lambda: raw(chunk(bytes(10_000_000)) * 500), 2, "times its size"),
    "bomb of empty records": (lambda: raw(chunk(record(99, b"ab") * 2_000_000)), 2, "each byte"),
    "bomb that lies of its size": (lambda: raw(chunk(bytes(50_000_000), size=99)), 2, "damaged"),
    "huge message": (lambda: raw(chunk(message(b"[" + b"[]," * 8_000_000))), 2, SKIPPED),
    "junk messages": (lambda: raw(message(b"?") * 150_000), 2, "parts are unreadable"),
    "huge chunk": (lambda: raw(chunk(SAMPLE, size=2**63)), 2, "larger than the limit of 256 MB"),
    "huge record": (lambda: raw(SAMPLE, struct.pack("<BQ", 6, 250_000_000)), 0, "not finished"),
    "unknown compression": (lambda: raw(chunk(SAMPLE, b"brotli")), 2, "with 'brotli'"),
}

CASES = {
    **{
        f"{reader}: {name}": Case(words, lambda text=start + end: text.encode(), 2, said)
        for reader, (words, start) in TOML_READERS.items()
        for name, (end, said) in TOML.items()
    },
    **{
        f"--set: {name}": Case(("simulate", "hobby", "--set", setting), bytes, 2, said)
        for name, setting, said in (
            ("deep key", f"gains.own.origin.{dotted(5000)}=1", DEEP),
            ("deep value", f"loop.delay_s={{{dotted(20_000)}=1}}", "must be a number"),
            ("deep list", f"loop.delay_s={'[' * 5000}{']' * 5000}", "must be a number"),
            ("long integer", f"loop.delay_s={'7' * 5000}", "must be a number"),
            ("long hexadecimal", f"loop.delay_s=0x{'f' * 5000}", "must be a number"),
        )
    },
    "predict: tiny intervals": Case(
        ("predict", "hobby", "{}"), lambda: run([], step(interval_s=1e-320)), 2, "predict"
    ),
    **{f"run: {name}": Case(("analyze", "{}"), *rest) for name, rest in RUNS.items()},
}
