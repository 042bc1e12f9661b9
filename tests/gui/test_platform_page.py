import numpy as np
import pytest

from gui.dialogs.typed_gains import TypedGainsDialog
from gui.platform.new_platform import NewPlatformDialog
from model.base.units import RPM
from model.config.platform import load_platform, own_platforms


@pytest.fixture
def page(user):
    return user.open_page("Platform")


def filled(user, page, **choices):
    """Open the questions, and answer them for a box of 2 kg with solid wheels of 100 g."""
    user.click(page.new)
    dialog = user.dialog(NewPlatformDialog)
    for name, key in choices.items():
        user.choose(getattr(dialog, name), key)
    fields = dialog.body.mass, *dialog.body.sizes, dialog.wheel.mass, dialog.wheel.diameter
    fields += dialog.full_scale, dialog.rate, dialog.torque, dialog.speed
    for field, value in zip(fields, (2, 300, 300, 150, 100, 80, 255, 50, 20, 4000), strict=True):
        user.enter(field, str(value))
    return dialog


def copy_of(user, page, name):
    page.table.selectRow(page.names.index(name))
    user.click(page.duplicate)
    return page.editor.forms


def test_plain_answers_make_a_one_axis_duty_platform(user, page):
    user.click(filled(user, page).create_button)
    platform = load_platform("My rig")
    assert user.station.platform == platform
    assert (platform.axes, platform.wheels.drive) == (("yaw",), "duty")
    assert platform.rigid[0].inertia[2, 2] == pytest.approx(2 * (0.3**2 + 0.3**2) / 12)
    assert platform.wheel_inertia == pytest.approx([0.1 * 0.04**2 / 2])
    assert platform.per_wheel("command_gain") == pytest.approx([1 / 255])
    assert platform.per_wheel("stall_torque_nm") == pytest.approx([0.02])


def test_a_pyramid_is_equally_strong_about_every_axis(user, page):
    dialog = filled(user, page, axes="roll pitch yaw", arrangement="pyramid", drive="speed")
    user.click(dialog.create_button)
    platform = user.station.platform
    axes = np.reshape(platform.wheels.axes, (4, 3))
    np.testing.assert_allclose(axes.T @ axes, 4 / 3 * np.eye(3), atol=1e-3)
    assert platform.top_wheel_rpm == pytest.approx([4000] * 4)
    assert platform.per_wheel("max_momentum_nms")[0] == pytest.approx(8e-5 * 4000 / RPM, rel=1e-5)


@pytest.mark.parametrize(
    ("field", "text", "why"),
    [("torque", "0", "stall torque must be greater"), ("full_scale", "", "full scale is empty")],
)
def test_a_rig_that_cannot_be_is_refused_in_the_words_of_the_question(user, page, field, text, why):
    dialog = filled(user, page)
    user.enter(getattr(dialog, field), text or " ")
    assert why in dialog.message.text()
    assert not dialog.create_button.isEnabled()
    assert not own_platforms()


def test_the_form_shows_only_the_keys_of_the_drive_and_the_free_axes(user, page):
    forms = copy_of(user, page, "hobby")
    body, wheels = forms["body"].editors, forms["wheels"].editors

    def shown(*editors):
        return [each.isVisibleTo(page.editor) for each in editors]

    assert shown(body["spring_nm_rad"], body["pendulum_nm"]) == [True, False]
    assert shown(*forms["manoeuvre"].fields["target_deg"]) == [False, False, True]
    assert shown(wheels["dead_band"], wheels["speed_lag_s"]) == [True, False]
    user.choose(wheels["drive"].inputs[0], "speed")
    assert shown(wheels["dead_band"], wheels["speed_lag_s"]) == [False, True]
    user.wait(lambda: "Not saved" in page.message.text(), "what is missing is named", 10)
    assert load_platform("hobby copy").wheels.drive == "duty"
    for key, text in {
        "speed_lag_s": "0.2",
        "max_torque_nm": "0.01",
        "max_momentum_nms": "1",
    }.items():
        user.enter(wheels[key].inputs[0], text)
    user.click(page.use)
    saved = load_platform("hobby copy").wheels
    assert (saved.drive, saved.stall_torque_nm) == ("speed", None)


def test_a_wheel_of_a_pyramid_is_failed_and_another_weakened(user, page):
    wheels = copy_of(user, page, "pyramid")["wheels"]
    user.click(wheels.fields["failed"][1])
    user.click(wheels.apart)
    user.enter(wheels.fields["max_torque_nm"][3], "0.04")
    user.click(page.use)
    saved = load_platform("pyramid copy").wheels
    assert (saved.failed, saved.max_torque_nm) == ((2,), (0.05, 0.05, 0.05, 0.04))


def test_gains_typed_in_degrees_and_per_step_are_kept_in_radians_and_seconds(user, page):
    copy_of(user, page, "hobby")  # whose loop runs at 50 Hz
    user.click(page.editor.gain_sets.add)
    dialog = user.dialog(TypedGainsDialog)
    for key, word in {"angle_unit": "deg", "ki_per": "step", "kd_per": "step"}.items():
        user.choose(dialog.terms.fields[key][0], word)
    for name, text in {"kp": "2", "ki": "0.01", "kd": "30"}.items():
        user.enter(dialog.fields["yaw", name], text)
    user.click(dialog.use)
    kept = load_platform("hobby copy").gain_sets["firmware"].of("yaw")
    expected = np.degrees([2, 0.01 * 50, 30 / 50])
    assert [kept[name] for name in ("kp", "ki", "kd")] == pytest.approx(expected)
