"""Taking one channel's samples out of a stretch of MCAP records."""

import numpy as np
from numpy.typing import NDArray

from model.base.arrays import Array
from records.run_files.container import MESSAGE, MESSAGE_HEAD, RECORD
from records.run_files.sample_messages import sample_table

Bytes = NDArray[np.uint8]


def scan(records: bytes, channel: int) -> tuple[Array, bytes]:
    """Return that MCAP channel's samples as [sample, column], and the records that are left.

    A record that is cut, or whose message is no sample, is among those that are left.
    """
    tables, rest, at = [sample_table([])], bytearray(), 0
    while at + RECORD.size <= len(records):
        opcode, length = RECORD.unpack_from(records, at)
        start, end = at + RECORD.size, at + RECORD.size + length
        if end > len(records):
            break
        ours = opcode == MESSAGE and int.from_bytes(records[start : start + 2], "little") == channel
        if ours and len(row := sample_table([records[start + MESSAGE_HEAD : end]])):
            tables.append(row)
        else:
            rest += records[at:end]
        at = end
    return np.concatenate(tables), bytes(rest) + records[at:]
