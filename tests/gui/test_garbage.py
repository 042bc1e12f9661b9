import threading
import weakref


class Cycle:
    def __init__(self):
        self.itself = self


def test_cycles_are_collected_only_between_the_windows_events(user):
    collected_on = []
    weakref.finalize(Cycle(), lambda: collected_on.append(threading.current_thread()))

    def allocate():
        return [Cycle() for _ in range(50_000)]

    allocate()
    (worker := threading.Thread(target=allocate)).start()
    worker.join()
    assert not collected_on
    user.wait(lambda: collected_on, "the cycle is collected", 10)
    assert collected_on == [threading.main_thread()]
