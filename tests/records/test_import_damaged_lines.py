"""Text logs whose lines are cut, lost or spoilt."""

from functools import reduce
from operator import xor

import numpy as np
import pytest

from tests.records.clean_table import ANGLES, CASES, ROWS
from tests.records.printed_logs import BY_RATE, DEGREES, by_place, printed


def test_a_lost_line_shifts_no_value_into_another_sample(analysed):
    lines = printed(">roll:{r}\n>pitch:{p}\n>yaw:{y}").splitlines()
    del lines[22], lines[9]
    expected = ANGLES.copy()
    expected[3, 0] = expected[7, 1] = np.nan
    np.testing.assert_array_equal(analysed("\n".join(lines), BY_RATE).angles(), expected)


def test_a_value_that_is_printed_seldom_holds_and_a_damaged_name_is_told(analysed):
    lines = [f">yaw:{n}" + (f"\n>volts:{8 - n / 100}" if n % 5 == 0 else "") for n in range(20)]
    result = analysed("aw:3\n" + "\n".join(lines) + "\n", BY_RATE)
    np.testing.assert_allclose(result["volts"], 8 - np.arange(20) // 5 / 20)
    assert result.channels == ["volts"]
    assert "names that come only once" in result.said


@pytest.mark.parametrize(
    ("before", "after"),
    [("Bench test,,,\n,,,\n", ""), ("```txt\n", "\n```"), ("", "\nTerminating...\n")],
)
def test_cut_lines_are_dropped_between_a_title_and_a_closing_message(analysed, before, after):
    text = before + (CASES / "cut_ends.txt").read_text() + after
    assert analysed(text, by_place()).is_clean(ROWS[1:-1])


def test_a_cut_last_line_is_dropped_from_a_short_log_with_a_header(analysed):
    _, *rows = (CASES / "cut_ends.txt").read_text().splitlines(keepends=True)
    text = "time_ms,roll_deg,pitch_deg,yaw_deg\n" + "".join(rows)
    assert analysed(text, "").is_clean(ROWS[1:-1])


def test_cut_lines_are_dropped_after_a_terminals_title_and_before_blank_lines(analysed):
    text = "=~=~= PuTTY log 2026.03.14 12:00:00 =~=~=\n" + (CASES / "cut_ends.txt").read_text()
    assert analysed(text + "\n\n", by_place()).is_clean(ROWS[1:-1])


def test_cut_first_and_last_lines_are_dropped_and_told(analysed):
    result = analysed("cut_ends.txt", by_place())
    assert result.is_clean(ROWS[1:-1])
    assert result["time_s"][0] == pytest.approx(815.1)
    assert "lines 1, 12" in result.said


@pytest.mark.parametrize(
    "form",
    [
        "815{ms:04d},{r:.2f},{p:.2f},{y:.2f}",
        "815{ms:04d}\t{r:8.3f}\t{p:8.3f}\t{y:8.3f}",
        "(815{ms:04d}, {r}, {p}, {y})",
        "t=815{ms:04d} roll={r:.2f} pitch={p:.2f} yaw={y:.2f}",
    ],
)
def test_wherever_a_capture_is_cut_no_value_is_wrong_and_no_whole_row_is_lost(analysed, form):
    text = printed(form)[:-1]
    first, last = text.index("\n"), len(text) - text.rindex("\n")
    flags = f"{DEGREES} --time-unit ms" if "=" in form else by_place()
    for cut in range(max(first, last)):
        result = analysed(text[min(cut, first) : len(text) - min(cut, last)], flags)
        rows = np.round((result["time_s"] - 8150) * 10).astype(int)
        assert set(ROWS if not cut else ROWS[1:-1]) <= set(rows) <= set(ROWS), cut
        known = np.isfinite(result.angles())
        np.testing.assert_allclose(result.angles()[known], ANGLES[rows][known], err_msg=str(cut))


@pytest.mark.parametrize("last", ["0", "250", "-130", "120"])
def test_a_whole_last_line_with_no_line_end_is_kept(analysed, last):
    text = printed("{t},{y},120", "time_s,yaw_deg,count\n").removesuffix("120\n") + last
    assert analysed(text)["count"][-1] == int(last)


def test_a_row_without_its_last_fields_is_kept(analysed):
    result = analysed("short_rows.csv")
    assert result.is_clean()
    np.testing.assert_array_equal(result["volts"], np.where(ROWS == 5, np.nan, 7.4))


def test_a_row_without_a_field_in_its_middle_is_skipped(analysed):
    text = (
        (CASES / "short_rows.csv")
        .read_text()
        .replace("0.5,4.0,-5.25,46.25", "0.5,4.0,46.25,7.4,0.3,31")
    )
    result = analysed(text)
    assert result.is_clean(np.delete(ROWS, 5))
    assert "skipped 1 row that could not be read: line 7" in result.said


def test_a_sentence_with_a_wrong_checksum_is_dropped_and_counted(analysed):
    bodies = printed("PATT,{ms},{r},{p},{y}").splitlines()
    lines = [f"${body}*{reduce(xor, body.encode()):02x}" for body in bodies]
    lines[0], lines[4], lines[11] = lines[0][3:], lines[4].replace("45", "75"), lines[11][:-5]
    result = analysed("\r\n".join(lines), by_place(2))
    assert result.is_clean(np.array([1, 2, 3, 5, 6, 7, 8, 9, 10]))
    assert "dropped 3 lines, each wrong in its checksum: lines 1, 5, 12" in result.said
