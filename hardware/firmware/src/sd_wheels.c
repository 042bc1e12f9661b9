#include "sd_wheels.h"

#include "sd_laws.h"
#include "sd_rom.h"

static const float COMMAND_GAIN[SD_WHEELS] SD_ROM = SD_COMMAND_GAIN_NM;  // in the drive's unit
static const float MAX_TORQUE[SD_WHEELS] SD_ROM = SD_MAX_TORQUE_NM;
static const float MAX_RPM[SD_WHEELS] SD_ROM = SD_MAX_WHEEL_RPM;
static const float NMS_PER_RPM[SD_WHEELS] SD_ROM = SD_WHEEL_NMS_PER_RPM;

static float constant(const float *values, uint8_t index) {
    float value;
    sd_rom_copy(&value, values + index, sizeof value);
    return value;
}

// The wheel takes the opposite torque, so a full wheel can only unload.
static float within_limits(float torque, float rpm, uint8_t wheel) {
    float most = constant(MAX_TORQUE, wheel), top = constant(MAX_RPM, wheel);
    torque = sd_clip(torque, -most, most);
    if (!isfinite(rpm)) return torque;
    float per_rpm = constant(NMS_PER_RPM, wheel) * (1 / SD_DT);
    return sd_clip(torque, fminf((rpm - top) * per_rpm, 0), fmaxf((rpm + top) * per_rpm, 0));
}

// Each drive's `limited` returns the wheel's command, and sets `cut` to the torque that is lost.
// The current limit of a duty or a speed drive is its driver's to keep. Here it only stops the
// integral from winding up, which needs the wheel's speed.
#if SD_DRIVE == SD_TORQUE

static float limited(float asked, float rpm, uint8_t wheel, float *cut) {
    float torque = within_limits(asked, rpm, wheel);
    *cut = asked - torque;
    return torque;
}

#elif SD_DRIVE == SD_DUTY

static const float STALL_TORQUE[SD_WHEELS] SD_ROM = SD_STALL_TORQUE_NM;
static const float NO_LOAD[SD_WHEELS] SD_ROM = SD_NO_LOAD_RPM;
static const float DEAD_BAND[SD_WHEELS] SD_ROM = SD_DEAD_BAND;

static float limited(float asked, float rpm, uint8_t wheel, float *cut) {
    float stall = constant(STALL_TORQUE, wheel), band = constant(DEAD_BAND, wheel);
    float duty = sd_clip(asked, -1, 1), per_duty = stall / (1 - band);
    *cut = per_duty * (asked - duty);
    if (!isfinite(rpm)) return duty;

    float no_load = constant(NO_LOAD, wheel), top = constant(MAX_RPM, wheel);
    float torque = per_duty * (duty - sd_clip(duty, -band, band)) + stall * rpm / no_load;
    *cut += torque - within_limits(torque, rpm, wheel);
    // A full wheel gets no more than the duty that holds it at its top speed.
    float holding = band + (1 - band) * top / no_load;
    return rpm <= -top ? fminf(duty, holding) : rpm >= top ? fmaxf(duty, -holding) : duty;
}

#else

static const float SPEED_LAG[SD_WHEELS] SD_ROM = SD_SPEED_LAG_S;
static const float BIAS[SD_WHEELS] SD_ROM = SD_BIAS_RPM;

static float limited(float asked, float rpm, uint8_t wheel, float *cut) {
    float wanted = constant(BIAS, wheel) - asked, top = constant(MAX_RPM, wheel);
    float speed = sd_clip(wanted, -top, top);
    float per_rpm = constant(NMS_PER_RPM, wheel) / constant(SPEED_LAG, wheel);
    float torque = per_rpm * (rpm - wanted);
    *cut = isfinite(rpm) ? torque - within_limits(torque, rpm, wheel) : per_rpm * (speed - wanted);
    return speed;
}

#endif

#if SD_NUMBERED_WHEELS

static const float SPIN_AXES[SD_WHEELS][3] SD_ROM = SD_SPIN_AXES;
static const float ALLOCATION[SD_WHEELS][3] SD_ROM = SD_ALLOCATION;

static float share_of(const float output[3], uint8_t wheel) {
    float share = 0;
    for (uint8_t axis = 0; axis < 3; axis++)
        share += constant(ALLOCATION[wheel], axis) * output[axis];
    return share;
}

static void add_along(float total[3], float torque, uint8_t wheel) {
    for (uint8_t axis = 0; axis < 3; axis++)
        total[axis] += constant(SPIN_AXES[wheel], axis) * torque;
}

#else

static float share_of(const float output[3], uint8_t wheel) { return output[wheel]; }

static void add_along(float total[3], float torque, uint8_t wheel) { total[wheel] += torque; }

#endif

bool sd_wheels_command(const float output[3], const float rpm[SD_WHEELS], float command[SD_WHEELS],
                       float shortfall[3]) {
    shortfall[0] = shortfall[1] = shortfall[2] = 0;
    for (uint8_t wheel = 0; wheel < SD_WHEELS; wheel++) {
        command[wheel] = 0;
        if (!sd_wheel_fitted(wheel)) continue;
        float asked = constant(COMMAND_GAIN, wheel) * share_of(output, wheel), cut;
        if (!isfinite(asked)) return false;
        command[wheel] = limited(asked, rpm[wheel], wheel, &cut);
        if (cut != 0) add_along(shortfall, cut, wheel);
    }
    return true;
}
