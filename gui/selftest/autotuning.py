"""A short autotune of the one-axis practice table."""

from gui.autotune.page import AutotunePage
from gui.selftest.operator import Operator
from hardware.connection.upload import flies


def start_autotune(user: Operator) -> AutotunePage:
    """Begin an autotune of one flight on the practice turntable, and return its page."""
    station = user.station
    page: AutotunePage = user.open_page("Autotune")
    user.click(page.guide.practice["practice-turntable"])
    user.wait(lambda: station.link and station.link.status.armed, "the practice table flies")
    user.choose(page.setup.speed, "20")
    user.enter(page.setup.flights, "1")
    user.click(page.setup.start)
    user.expect(station.autotuning, f"the autotune begins ({page.setup.message.text()})")
    return page


def autotune(user: Operator) -> str:
    """Autotune a practice table, check that this halves its ITAE, and return a summary."""
    page, link = start_autotune(user), user.station.live_link()
    user.wait(lambda: not user.station.autotuning, "the autotune ends")
    user.look("autotune")
    result = page.runner.result
    before, best = (result.before, result.best) if result else (None, None)
    user.expect(before and best, f"new gains are kept ({page.headline.text()})")
    old, new = (each.flown.itae if each and each.flown else 0.0 for each in (before, best))
    user.expect(0 < new < old / 2, f"autotune halves the ITAE of {old:.2f}, and it is {new:.2f}")
    user.expect(best and flies(link.gains, best.gains), "the table has the new gains")
    user.expect(not link.status.armed, "the table is left disarmed")
    user.click(page.keeping.store)
    said = user.window.status_bar.message.text
    user.wait(lambda: "across power-off" in said(), "the gains are stored", 10)
    user.expect("keeps these" in said(), "the table confirms that they are stored")
    user.station.choose_platform("airbearing")
    user.wait_for_jobs()
    return f"on a practice table, the flown ITAE falls from {old:.2f} to {new:.2f}"
