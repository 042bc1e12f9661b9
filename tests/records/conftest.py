import numpy as np
import pytest

from tests.records.clean_table import CASES
from tests.records.printed_logs import Result


@pytest.fixture
def analysed(slewdeck, tmp_path):
    def analyse(log, flags=""):
        if not (path := CASES / log[:60].replace("\0", "").replace("/", "")).is_file():
            (path := tmp_path / "log.txt").write_bytes(log.encode())
        done = slewdeck("analyze", path, *flags.split(), "--csv", tmp_path / "out.csv", "--json")
        result, data = Result(), done.json
        result.code, result.error = done.code, data.get("error", "")
        if not done.code:
            names = (tmp_path / "out.csv").read_text().splitlines()[0].split(",")
            table = np.genfromtxt(tmp_path / "out.csv", delimiter=",", skip_header=1, ndmin=2)
            result.update(zip(names, table.T, strict=True))
            result.said, result.channels = "\n".join(data["warnings"]), data["channels"]
        return result

    return analyse
