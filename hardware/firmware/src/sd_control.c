#include "sd_control.h"

#include <string.h>

#include "sd_wheels.h"

#define TILT_SLACK 1e-5f        // a target on the limit survives its trip as a quaternion [rad]
#define NEAR_VERTICAL 1e-9f     // keeps the Euler rates finite at a pitch of 90 deg
#define SAME_ANGLE 1.75e-3f     // 0.1 deg
#define FASTEST_TARGET 628.32f  // 100 turns a second [rad/s]

float sd_wrap(float angle) {
    if (fabsf(angle) <= SD_PI) return angle;
    return angle - 2 * SD_PI * floorf(angle / (2 * SD_PI) + 0.5f);
}

static float difference(float to, float from) { return SD_WRAP ? sd_wrap(to - from) : to - from; }

void sd_control_tune(sd_control *control, const sd_gain_set *gains) {
    if (gains->law != control->law) memset(control->memory, 0, sizeof control->memory);
    control->law = gains->law;
    for (uint8_t rank = 0; rank < SD_AXES; rank++)
        sd_law_prepare(gains->law, gains->of[rank], &control->terms[rank]);
}

void sd_control_forget(sd_control *control) {
    memset(control->memory, 0, sizeof control->memory);
    memset(control->target_change, 0, sizeof control->target_change);
    memset(control->shortfall, 0, sizeof control->shortfall);
}

void sd_control_aim(sd_control *control, const float angle[3]) {
    for (uint8_t rank = 0; rank < SD_AXES; rank++) {
        uint8_t axis = sd_axis(rank);
        if (!isfinite(angle[axis])) continue;
        float limit = axis < 2 ? SD_TILT_LIMIT_RAD : SD_WRAP ? SD_PI : INFINITY;
        float target = sd_clip(angle[axis], -limit, limit);
        control->target_change[rank] += difference(target, control->target[axis]);
        control->target[axis] = target;
    }
}

bool sd_control_aim_quaternion(sd_control *control, const float q[4]) {
    float none[3] = {0};
    return sd_control_aim_with_turns(control, q, none);
}

bool sd_control_aim_with_turns(sd_control *control, const float q[4], const float repeated[3]) {
    float w = q[0], x = q[1], y = q[2], z = q[3];
    float square = w * w + x * x + y * y + z * z;
    if (!(square > 0.25f && square < 4)) return false;
    float right = 2 * (y * z + w * x), down = square - 2 * (x * x + y * y);
    float angle[3] = {
        atan2f(right, down),
        atan2f(2 * (w * y - x * z), sqrtf(right * right + down * down)),
        atan2f(2 * (x * y + w * z), square - 2 * (y * y + z * z)),
    };
    for (uint8_t axis = 0; axis < 3 && !SD_WRAP; axis++)
        if (repeated[axis] != 0 && fabsf(sd_wrap(repeated[axis] - angle[axis])) < SAME_ANGLE)
            angle[axis] = repeated[axis];
    for (uint8_t axis = 0; axis < 2; axis++)
        if (sd_axis_free(axis) && fabsf(angle[axis]) > SD_TILT_LIMIT_RAD + TILT_SLACK) return false;
    // Rounding must not pass for a move of an axis, which would widen its decaying layer again.
    for (uint8_t axis = 0; axis < 3; axis++)
        if (fabsf(angle[axis] - control->target[axis]) < 1e-6f) angle[axis] = control->target[axis];
    sd_control_aim(control, angle);
    return true;
}

bool sd_control_aim_rates(sd_control *control, const float rate[3]) {
    for (uint8_t rank = 0; rank < SD_AXES; rank++)
        if (!(fabsf(rate[sd_axis(rank)]) <= FASTEST_TARGET)) return false;
    for (uint8_t rank = 0; rank < SD_AXES; rank++)
        control->target_rate[sd_axis(rank)] = rate[sd_axis(rank)];
    return true;
}

static float free_angle(const float angle[3], uint8_t axis) {
    return sd_axis_free(axis) ? angle[axis] : 0;
}

static void quaternion_of(const float angle[3], float q[4]) {
    float c[3], s[3];
    for (uint8_t axis = 0; axis < 3; axis++) {
        c[axis] = cosf(free_angle(angle, axis) / 2);
        s[axis] = sinf(free_angle(angle, axis) / 2);
    }
    q[0] = c[0] * c[1] * c[2] + s[0] * s[1] * s[2];
    q[1] = s[0] * c[1] * c[2] - c[0] * s[1] * s[2];
    q[2] = c[0] * s[1] * c[2] + s[0] * c[1] * s[2];
    q[3] = c[0] * c[1] * s[2] - s[0] * s[1] * c[2];
}

void sd_control_target_quaternion(const sd_control *control, float q[4]) {
    quaternion_of(control->target, q);
}

// Twice the vector part of the turn from the attitude to the target, the short way, in body axes.
static void find_body_errors(const sd_control *control, const float angle[3], float error[3]) {
    float own[4], aim[4];
    quaternion_of(angle, own);
    quaternion_of(control->target, aim);
    float scalar = own[0] * aim[0] + own[1] * aim[1] + own[2] * aim[2] + own[3] * aim[3];
    float twice = scalar < 0 ? -2 : 2;
    for (uint8_t i = 1, j = 2, k = 3; i <= 3; j = k, k = i++)
        error[i - 1] =
            twice * (own[0] * aim[i] - aim[0] * own[i] + aim[j] * own[k] - aim[k] * own[j]);
}

static void find_euler_rates(const sd_reading *reading, float euler[3]) {
    float p = reading->rate[0], q = reading->rate[1], r = reading->rate[2];
    if (SD_AXES == 1) {
        euler[SD_FIRST_AXIS] = reading->rate[SD_FIRST_AXIS];
        return;
    }
    float roll = free_angle(reading->angle, 0), pitch = free_angle(reading->angle, 1);
    float sine = sinf(roll), cosine = cosf(roll);
    // A body in a gimbal turns about its held axis too. If that is not measured, it follows from
    // the held angle standing still.
    if (!sd_axis_free(1) && !isfinite(q)) q = r * sine / cosine;
    if (!sd_axis_free(2) && !isfinite(r)) r = -q * sine / cosine;
    euler[2] = (q * sine + r * cosine) / fmaxf(cosf(pitch), NEAR_VERTICAL);
    euler[1] = q * cosine - r * sine;
    euler[0] = p + euler[2] * sinf(pitch);
}

static void find_outputs(sd_control *control, const sd_gain_set *gains, const sd_reading *reading) {
    uint8_t law = gains->law;
    float values[3] = {0};  // the errors of the quaternion law, or the Euler rates of the others
    if (SD_IS_QUATERNION(law)) find_body_errors(control, reading->angle, values);
    else if (!SD_IS_RATE(law)) find_euler_rates(reading, values);

    for (uint8_t rank = 0; rank < SD_AXES; rank++) {
        uint8_t axis = sd_axis(rank);
        const float *gain = gains->of[rank];
        sd_memory *memory = &control->memory[rank];
        float body_rate = reading->rate[axis], shortfall = control->shortfall[rank];
        sd_channel channel = {difference(control->target[axis], reading->angle[axis]), values[axis],
                              control->target_change[rank], shortfall};
        if (SD_IS_QUATERNION(law)) channel = (sd_channel){values[axis], body_rate, 0, shortfall};

        float *output = &control->output[rank], target_rate = control->target_rate[axis];
        if (SD_IS_RATE(law))
            *output = sd_rate_command(gain, memory, target_rate, body_rate, shortfall);
        else if (SD_IS_CASCADE(law))
            *output = sd_cascade_command(gain, &control->terms[rank], memory, &channel, body_rate);
        else *output = sd_law_command(law, gain, &control->terms[rank], memory, &channel);
        control->target_change[rank] = 0;
    }
}

bool sd_control_step(sd_control *control, const sd_gain_set *gains, const sd_reading *reading,
                     float command[SD_WHEELS]) {
    float output[3] = {0}, shortfall[3];
    find_outputs(control, gains, reading);
    for (uint8_t rank = 0; rank < SD_AXES; rank++) output[sd_axis(rank)] = control->output[rank];
    if (!sd_wheels_command(output, reading->wheel_rpm, command, shortfall)) return false;
    for (uint8_t rank = 0; rank < SD_AXES; rank++)
        control->shortfall[rank] = shortfall[sd_axis(rank)];
    return true;
}
