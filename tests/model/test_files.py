import pytest

from model.base.errors import InputError
from model.base.files import replacing
from model.config.platform import read_platform, write_platform
from model.laws.gains import read_gains, write_gains


def test_platform_and_gains_survive_a_round_trip(airbearing, tmp_path):
    platform = airbearing.edited(body={"inertia_kg_m2": [[1, 0.1, 0], [0.1, 1, 0], [0, 0, 1.5]]})
    write_platform(tmp_path / "p.toml", platform)
    write_gains(tmp_path / "g.toml", platform.gain_sets["zn"])
    assert read_platform(tmp_path / "p.toml").model_dump() == platform.model_dump()
    assert read_gains(tmp_path / "g.toml") == platform.gain_sets["zn"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_file_reads_alike_however_an_editor_saved_it(tmp_path, encoding, newline):
    text = '# für 40°\n[yaw]\nkp = 1.5\nki = 0\nkd = 2\n[origin]\nplatform = "Prüfstand"\n'
    (tmp_path / "g.toml").write_bytes(text.replace("\n", newline).encode(encoding))
    gains = read_gains(tmp_path / "g.toml")
    assert (gains.values[0][:3], gains.origin) == ((1.5, 0, 2), {"platform": "Prüfstand"})


def test_failed_write_leaves_the_old_file_and_no_draft(tmp_path):
    path = tmp_path / "kept.toml"
    path.write_text("old")

    def write():
        with replacing(path) as file:
            file.write(b"new")
            raise OSError(28, "No space left on device")

    with pytest.raises(InputError, match="No space left"):
        write()
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("quotes", ['"', "'", '"""', "'''"])
def test_limits_on_keys_and_numbers_leave_strings_and_comments_alone(tmp_path, quotes):
    note = "a." * 100 + "7" * 5000 + "[," * 60_000
    text = f"# it's {note}\n[yaw]\nkp = 1\nki = 0\nkd = 2\n[origin]\nnote = {quotes}{note}{quotes}"
    (tmp_path / "g.toml").write_text(text)
    assert read_gains(tmp_path / "g.toml").origin == {"note": note}


def test_file_pasted_with_its_markdown_fence_is_told_so(tmp_path):
    (tmp_path / "g.toml").write_text("```toml\n[yaw]\nkp = 1\n```\n")
    with pytest.raises(InputError, match=r"line 1.*remove the lines of ```"):
        read_gains(tmp_path / "g.toml")
