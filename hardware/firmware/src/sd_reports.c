#include "sd_reports.h"

#include "sd_mavlink.h"
#include "sd_rom.h"

#define NEAR_HALF_A_TURN 3.1241394f  // 179 deg

// The parts of a sample, in the order in which they are sent. Eight wheels take three vectors.
enum { NO_SAMPLE, WHEEL_SPEEDS, WHEEL_TORQUES = WHEEL_SPEEDS + 3, COMMANDS = WHEEL_TORQUES + 3 };
enum { THETA = COMMANDS + 1, ATTITUDE, SAMPLE_SENT, TURN_GIVEN };

static const char VECTORS[][11] SD_ROM = {
    "RW_RPM", "RW_RPM2", "RW_RPM3", "RW_TRQ", "RW_TRQ2", "RW_TRQ3", "CTL_CMD", "MRAC_THETA",
};
static const char NOTICES[][MAVLINK_MSG_STATUSTEXT_FIELD_TEXT_LEN] SD_ROM = {
    [SD_SENSOR_FAILED - 1] = "disarmed: a sensor reading failed",
    [SD_LAW_FAILED - 1] = "disarmed: the law's output is not finite",
    [SD_LINK_LOST - 1] = "disarmed: the link was lost",
    [SD_NO_READING - 1] = "cannot arm: the sensor gives no reading",
    [SD_TARGET_REFUSED - 1] = "target refused: invalid or past the tilt limit",
};

void sd_owe_presence(sd_platform *platform) {
    platform->owed.heartbeat = true;
    if (SD_IS_RATE(platform->gains.live.flown.law)) platform->owed.target_rate = true;
    else platform->owed.target = true;
}

void sd_owe_parameter(sd_owed *owed, uint8_t index) {
    owed->parameters[index / 8] |= 1 << index % 8;
}

void sd_owe_answer(sd_owed *owed, sd_answer answer) {
    if (owed->answer_count < SD_MOST_ANSWERS) owed->answers[owed->answer_count++] = answer;
}

bool sd_owe_sample(sd_platform *platform, const float command[SD_WHEELS]) {
    sd_owed *owed = &platform->owed;
    if (owed->sample_part != NO_SAMPLE) return false;
    owed->sample_part = WHEEL_SPEEDS;
    sd_sample *sample = &owed->sample;
    const sd_reading *reading = &platform->reading;
    const sd_control *control = &platform->control;
    sample->time = platform->now;
    for (uint8_t axis = 0; axis < 3; axis++) {
        sample->angle[axis] = sd_axis_free(axis) ? reading->angle[axis] : NAN;
        sample->rate[axis] = sd_axis_free(axis) ? reading->rate[axis] : NAN;
    }
    memcpy(sample->wheel_rpm, reading->wheel_rpm, sizeof sample->wheel_rpm);
#if SD_DRIVE == SD_TORQUE
    memcpy(sample->torque, command, sizeof sample->torque);
#else
    (void)command;
#endif
    for (uint8_t rank = 0; rank < SD_AXES; rank++) {
        sample->output[rank] = platform->armed ? control->output[rank] : 0;
        sample->theta[rank] = control->law == SD_MRAC ? control->memory[rank].of.mrac.theta : NAN;
    }
    return true;
}

static void send_answer(sd_platform *platform) {
    sd_owed *owed = &platform->owed;
    mavlink_command_ack_t message = {
        .command = owed->answers[0].command,
        .result = owed->answers[0].result,
        .target_system = owed->answers[0].system,
        .target_component = owed->answers[0].component,
    };
    memmove(owed->answers, owed->answers + 1, --owed->answer_count * sizeof(sd_answer));
    SD_PACK(&platform->outbox, COMMAND_ACK, &message);
}

static void send_heartbeat(sd_platform *platform) {
    mavlink_heartbeat_t message = {
        .type = SD_SPACECRAFT,
        .autopilot = MAV_AUTOPILOT_GENERIC,
        .base_mode = platform->armed ? MAV_MODE_FLAG_SAFETY_ARMED : 0,
        .system_status = platform->armed ? MAV_STATE_ACTIVE : MAV_STATE_STANDBY,
        .mavlink_version = 3,
    };
    SD_PACK(&platform->outbox, HEARTBEAT, &message);
}

// A quaternion cannot tell 270 deg from -90 deg. Where that matters, a rate field has the angle.
static float repeated(float angle) {
    return !SD_WRAP && fabsf(angle) > NEAR_HALF_A_TURN ? angle : 0;
}

static void send_target(sd_platform *platform) {
    const float *angle = platform->control.target;
    float q[4];
    sd_control_target_quaternion(&platform->control, q);
    mavlink_attitude_target_t message = {
        .time_boot_ms = platform->now.ms,
        .q = {q[0], q[1], q[2], q[3]},
        .body_roll_rate = repeated(angle[0]),
        .body_pitch_rate = repeated(angle[1]),
        .body_yaw_rate = repeated(angle[2]),
        .type_mask = SD_ATTITUDE_ONLY,
    };
    SD_PACK(&platform->outbox, ATTITUDE_TARGET, &message);
}

static void send_target_rate(sd_platform *platform) {
    const float *rate = platform->control.target_rate;
    mavlink_attitude_target_t message = {
        .time_boot_ms = platform->now.ms,
        .q = {1, 0, 0, 0},
        .body_roll_rate = rate[0],
        .body_pitch_rate = rate[1],
        .body_yaw_rate = rate[2],
        .type_mask = ATTITUDE_TARGET_TYPEMASK_ATTITUDE_IGNORE,
    };
    SD_PACK(&platform->outbox, ATTITUDE_TARGET, &message);
}

static void send_battery(sd_platform *platform) {
    float millivolts = platform->reading.battery_v * 1000, percent = platform->reading.battery_pct;
    bool known = millivolts >= 0 && millivolts < UINT16_MAX;
    mavlink_sys_status_t message = {
        .voltage_battery = known ? (uint16_t)(millivolts + 0.5f) : UINT16_MAX,
        .current_battery = -1,
        .battery_remaining = isfinite(percent) ? (int8_t)(sd_clip(percent, 0, 100) + 0.5f) : -1,
    };
    SD_PACK(&platform->outbox, SYS_STATUS, &message);
}

static void send_notice(sd_platform *platform) {
    mavlink_statustext_t message = {.severity = MAV_SEVERITY_WARNING};
    sd_rom_copy(message.text, NOTICES[platform->owed.notice - 1], sizeof message.text);
    platform->owed.notice = SD_NO_NOTICE;
    SD_PACK(&platform->outbox, STATUSTEXT, &message);
}

static void pick_wheels(const float wheels[SD_WHEELS], uint8_t group, float values[3]) {
    for (uint8_t place = 0, wheel = 3 * group; place < 3 && wheel < SD_WHEELS; place++, wheel++)
        if (sd_wheel_fitted(wheel)) values[place] = wheels[wheel];
}

static void pick_axes(const float free_axes[SD_AXES], float values[3]) {
    for (uint8_t rank = 0; rank < SD_AXES; rank++) values[sd_axis(rank)] = free_axes[rank];
}

// Returns false for a vector of which nothing is known.
static bool send_vector(sd_platform *platform, uint8_t part) {
    const sd_sample *sample = &platform->owed.sample;
    float values[3];
    values[0] = values[1] = values[2] = NAN;
    if (part < WHEEL_TORQUES) pick_wheels(sample->wheel_rpm, part - WHEEL_SPEEDS, values);
#if SD_DRIVE == SD_TORQUE
    else if (part < COMMANDS) pick_wheels(sample->torque, part - WHEEL_TORQUES, values);
#endif
    else if (part == COMMANDS && SD_SENDS_COMMANDS) pick_axes(sample->output, values);
    else if (part == THETA) pick_axes(sample->theta, values);
    // RW_RPM2 tells the station that the wheels are numbered, so it goes even if it is empty.
    bool needed = SD_NUMBERED_WHEELS && part == WHEEL_SPEEDS + 1;
    if (!needed && isnan(values[0]) && isnan(values[1]) && isnan(values[2])) return false;
    mavlink_debug_vect_t message = {
        .time_usec = (uint64_t)sample->time.ms * 1000 + sample->time.us,
        .x = values[0],
        .y = values[1],
        .z = values[2],
    };
    sd_rom_copy(message.name, VECTORS[part - WHEEL_SPEEDS], sizeof message.name);
    SD_PACK(&platform->outbox, DEBUG_VECT, &message);
    return true;
}

static void send_attitude(sd_platform *platform) {
    const sd_sample *sample = &platform->owed.sample;
    const float *angle = sample->angle, *rate = sample->rate;
    mavlink_attitude_t message = {
        sample->time.ms, angle[0], angle[1], angle[2], rate[0], rate[1], rate[2],
    };
    SD_PACK(&platform->outbox, ATTITUDE, &message);
}

// Returns false twice after each sample, so that parameters have a turn even on a full line.
static bool send_sample_part(sd_platform *platform) {
    uint8_t *part = &platform->owed.sample_part;
    if (*part == NO_SAMPLE) return false;
    if (*part >= SAMPLE_SENT) {
        *part = *part == SAMPLE_SENT ? TURN_GIVEN : NO_SAMPLE;
        return false;
    }
    while (*part < ATTITUDE)
        if (send_vector(platform, (*part)++)) return true;
    send_attitude(platform);
    *part = SAMPLE_SENT;
    return true;
}

static void send_parameter(sd_platform *platform, uint8_t index) {
    mavlink_param_value_t message = {
        .param_value = sd_gains_read(&platform->gains, index),
        .param_count = SD_PARAMETERS,
        .param_index = index,
        .param_type = MAV_PARAM_TYPE_REAL32,
    };
    sd_parameter_name(index, message.param_id);
    SD_PACK(&platform->outbox, PARAM_VALUE, &message);
}

static void send_first_parameter(sd_platform *platform) {
    uint8_t *owed = platform->owed.parameters;
    for (uint8_t group = 0; group < sizeof platform->owed.parameters; group++) {
        if (!owed[group]) continue;
        uint8_t bit = 0;
        while (!(owed[group] & 1 << bit)) bit++;
        owed[group] &= ~(1 << bit);
        send_parameter(platform, 8 * group + bit);
        return;
    }
}

static bool take(bool *owed) {
    bool was = *owed;
    *owed = false;
    return was;
}

void sd_report(sd_platform *platform) {
    sd_owed *owed = &platform->owed;
    if (owed->answer_count) send_answer(platform);
    else if (take(&owed->heartbeat)) send_heartbeat(platform);
    else if (take(&owed->target)) send_target(platform);
    else if (SD_HAS_RATE && take(&owed->target_rate)) send_target_rate(platform);
    else if (owed->notice) send_notice(platform);
    else if (take(&owed->battery)) send_battery(platform);
    else if (!send_sample_part(platform)) send_first_parameter(platform);
}
