from gui.trial_bar import TrialBar


def test_bar_says_that_a_trial_ran_out_until_it_is_dismissed(flying, airbearing, said):
    bar, before = flying.window.findChild(TrialBar), flying.station.link.gains
    flying.station.upload(airbearing.gain_sets["zn"], "zn", trial_s=2)
    flying.wait(lambda: "ran out" in bar.message.text(), "the trial runs out")
    assert flying.station.link.gains == before
    assert bar.isVisible()
    assert not bar.keep.isVisible()
    flying.wait(lambda: "ran out" in said(), "the status bar tells it too")
    flying.click(bar.dismiss)
    flying.wait(bar.isHidden, "the bar goes")
