"""Making a platform of one's own."""

from gui.platform.page import PlatformPage
from gui.selftest.operator import Operator
from model.config.platform import load_platform


def platforms(user: Operator) -> str:
    """Duplicate a preset, edit it and use it, and return a summary."""
    page: PlatformPage = user.open_page("Platform")
    page.table.selectRow(page.names.index("airbearing"))
    user.click(page.duplicate)
    user.click(page.editor.forms["wheels"].apart)
    torque = page.editor.forms["wheels"].fields["max_torque_nm"][2]
    user.enter(torque, "-1")
    user.wait(lambda: "max_torque_nm" in page.message.text(), "a negative torque is refused", 10)
    user.enter(torque, "0,2")
    user.click(page.use)
    user.wait_for_jobs()
    user.look("platform")
    saved = load_platform(user.station.platform.name)
    user.expect(saved.top_wheel_torque_nm[2] == 0.2, "the edit is saved and used")
    user.station.choose_platform("airbearing")
    return "a preset was duplicated, edited and used"
