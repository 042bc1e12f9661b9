#include "sd_control.h"

#include <string.h>

#define TILT_SLACK 1e-5f     // a target on the limit survives its trip as a quaternion [rad]
#define NEAR_VERTICAL 1e-9f  // keeps the Euler rates finite at a pitch of 90 deg

static const float COMMAND_GAIN[3] = SD_COMMAND_GAIN_NM, MAX_TORQUE[3] = SD_MAX_TORQUE_NM;
static const float MAX_RPM[3] = SD_MAX_WHEEL_RPM, NMS_PER_RPM[3] = SD_WHEEL_NMS_PER_RPM;

float sd_wrap(float angle) {
    if (fabsf(angle) <= SD_PI) return angle;
    return angle - 2 * SD_PI * floorf(angle / (2 * SD_PI) + 0.5f);
}

void sd_control_tune(sd_control *control, const sd_gain_set *gains) {
    if (gains->law != control->law) memset(control->memory, 0, sizeof control->memory);
    control->law = gains->law;
    for (uint8_t axis = 0; axis < 3; axis++)
        sd_law_prepare(gains->law, gains->of[axis], &control->terms[axis]);
}

void sd_control_forget(sd_control *control) {
    memset(control->memory, 0, sizeof control->memory);
    memset(control->channel, 0, sizeof control->channel);
}

void sd_control_aim(sd_control *control, const float angle[3]) {
    for (uint8_t axis = 0; axis < 3; axis++) {
        float limit = axis < 2 ? SD_TILT_LIMIT_RAD : SD_PI;
        float target = sd_clip(angle[axis], -limit, limit);
        control->channel[axis].target_change += sd_wrap(target - control->target[axis]);
        control->target[axis] = target;
    }
}

bool sd_control_aim_quaternion(sd_control *control, const float q[4]) {
    float w = q[0], x = q[1], y = q[2], z = q[3];
    float square = w * w + x * x + y * y + z * z;
    if (!(square > 0.25f && square < 4)) return false;
    float right = 2 * (y * z + w * x), down = square - 2 * (x * x + y * y);
    float angle[3] = {
        atan2f(right, down),
        atan2f(2 * (w * y - x * z), sqrtf(right * right + down * down)),
        atan2f(2 * (x * y + w * z), square - 2 * (y * y + z * z)),
    };
    if (fmaxf(fabsf(angle[0]), fabsf(angle[1])) > SD_TILT_LIMIT_RAD + TILT_SLACK) return false;
    // Rounding must not pass for a move of an axis, which would widen its decaying layer again.
    for (uint8_t axis = 0; axis < 3; axis++)
        if (fabsf(angle[axis] - control->target[axis]) < 1e-6f) angle[axis] = control->target[axis];
    sd_control_aim(control, angle);
    return true;
}

void sd_control_target_quaternion(const sd_control *control, float q[4]) {
    float c[3], s[3];
    for (uint8_t axis = 0; axis < 3; axis++) {
        c[axis] = cosf(control->target[axis] / 2);
        s[axis] = sinf(control->target[axis] / 2);
    }
    q[0] = c[0] * c[1] * c[2] + s[0] * s[1] * s[2];
    q[1] = s[0] * c[1] * c[2] - c[0] * s[1] * s[2];
    q[2] = c[0] * s[1] * c[2] + s[0] * c[1] * s[2];
    q[3] = c[0] * c[1] * s[2] - s[0] * s[1] * c[2];
}

static void find_euler_rates(const sd_reading *reading, sd_channel channel[3]) {
    const float *angle = reading->angle, *rate = reading->rate;
    float sine = sinf(angle[0]), cosine = cosf(angle[0]);
    channel[2].rate = (rate[1] * sine + rate[2] * cosine) / fmaxf(cosf(angle[1]), NEAR_VERTICAL);
    channel[1].rate = rate[1] * cosine - rate[2] * sine;
    channel[0].rate = rate[0] + channel[2].rate * sinf(angle[1]);
}

// The wheel takes the opposite torque, so a full wheel can only unload.
static float within_limits(float torque, float rpm, uint8_t axis) {
    torque = sd_clip(torque, -MAX_TORQUE[axis], MAX_TORQUE[axis]);
    if (!isfinite(rpm)) return torque;
    float per_rpm = NMS_PER_RPM[axis] * (1 / SD_DT);
    float lowest = (rpm - MAX_RPM[axis]) * per_rpm, highest = (rpm + MAX_RPM[axis]) * per_rpm;
    return sd_clip(torque, fminf(lowest, 0), fmaxf(highest, 0));
}

bool sd_control_step(sd_control *control, const sd_gain_set *gains, const sd_reading *reading,
                     float torque[3]) {
    find_euler_rates(reading, control->channel);
    for (uint8_t axis = 0; axis < 3; axis++) {
        sd_channel *channel = &control->channel[axis];
        channel->error = sd_wrap(control->target[axis] - reading->angle[axis]);
        float command = sd_law_command(gains->law, gains->of[axis], &control->terms[axis],
                                       &control->memory[axis], channel);
        float asked = COMMAND_GAIN[axis] * command;
        if (!isfinite(asked)) return false;
        torque[axis] = within_limits(asked, reading->wheel_rpm[axis], axis);
        channel->shortfall = asked - torque[axis];
        channel->target_change = 0;
    }
    return true;
}
