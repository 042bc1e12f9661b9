"""The clean table printed as text in any form, and what `analyze` reads back from it."""

import numpy as np

from tests.records.clean_table import ANGLES, ROWS

ANGLE_COLUMNS = ["roll_deg", "pitch_deg", "yaw_deg"]
BY_RATE, DEGREES = "--rate 10 --angle-unit deg", "--angle-unit deg"
JSON_ROW = '{{"t_ms":{ms},"roll":{r},"pitch":{p},"yaw":{y}}}'


def by_place(first=1):
    roles = ("time={}:ms", "roll={}:deg", "pitch={}:deg", "yaw={}:deg")
    return " ".join(f"--column {role.format(at)}" for at, role in enumerate(roles, first))


def printed(form, header="", end="\n"):
    """The clean table, with each row in a form that may use n, ms, t, r, p, y and clock."""
    rows = (
        form.format(n=n, ms=100 * n, t=n / 10, r=r, p=p, y=y, clock=f"12:00:{1 + n / 10:06.3f}")
        for n, (r, p, y) in enumerate(ANGLES.tolist())
    )
    return header + "".join(row + end for row in rows)


class Result(dict):
    """The columns that `analyze --csv` wrote, with the command's exit code and messages."""

    def angles(self):
        return np.column_stack([self[name] for name in ANGLE_COLUMNS])

    def is_clean(self, rows=ROWS):
        np.testing.assert_allclose(
            self["time_s"] - self["time_s"][0], (rows - rows[0]) / 10, atol=1e-6
        )
        np.testing.assert_allclose(self.angles(), ANGLES[rows], atol=1e-4)
        return True


def short(value):
    return value[:40] if isinstance(value, str) else ""
