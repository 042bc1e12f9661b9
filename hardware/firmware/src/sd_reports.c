#include "sd_reports.h"

#include "sd_mavlink.h"
#include "sd_rom.h"

enum { NO_SAMPLE, WHEEL_SPEEDS, WHEEL_TORQUES, THETA, ATTITUDE, SAMPLE_SENT };

static const char VECTORS[][11] SD_ROM = {"RW_RPM", "RW_TRQ", "MRAC_THETA"};
static const char NOTICES[][MAVLINK_MSG_STATUSTEXT_FIELD_TEXT_LEN] SD_ROM = {
    [SD_SENSOR_FAILED - 1] = "disarmed: a sensor reading failed",
    [SD_LAW_FAILED - 1] = "disarmed: the law's output is not finite",
    [SD_LINK_LOST - 1] = "disarmed: the link was lost",
    [SD_NO_READING - 1] = "cannot arm: the sensor gives no reading",
    [SD_TARGET_REFUSED - 1] = "target refused: invalid or past the tilt limit",
};

void sd_owe_presence(sd_owed *owed) { owed->heartbeat = owed->target = true; }

void sd_owe_parameter(sd_owed *owed, uint8_t index) {
    owed->parameters[index / 8] |= 1 << index % 8;
}

void sd_owe_answer(sd_owed *owed, sd_answer answer) {
    if (owed->answer_count < SD_MOST_ANSWERS) owed->answers[owed->answer_count++] = answer;
}

bool sd_owe_sample(sd_platform *platform, const float torque[3]) {
    sd_owed *owed = &platform->owed;
    if (owed->sample_part != NO_SAMPLE) return false;
    owed->sample_part = WHEEL_SPEEDS;
    owed->sample.time = platform->now;
    owed->sample.reading = platform->reading;
    bool adapting = platform->control.law == SD_MRAC;
    for (uint8_t axis = 0; axis < 3; axis++) {
        owed->sample.torque[axis] = torque[axis];
        owed->sample.theta[axis] = adapting ? platform->control.memory[axis].theta : NAN;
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

static void send_target(sd_platform *platform) {
    float q[4];
    sd_control_target_quaternion(&platform->control, q);
    mavlink_attitude_target_t message = {
        .time_boot_ms = platform->now.ms,
        .q = {q[0], q[1], q[2], q[3]},
        .type_mask = SD_ATTITUDE_ONLY,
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

// False for a vector of which nothing is known.
static bool send_vector(sd_platform *platform, uint8_t part) {
    const sd_sample *sample = &platform->owed.sample;
    const float *values = part == WHEEL_SPEEDS    ? sample->reading.wheel_rpm
                          : part == WHEEL_TORQUES ? sample->torque
                                                  : sample->theta;
    if (isnan(values[0]) && isnan(values[1]) && isnan(values[2])) return false;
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
    const float *angle = sample->reading.angle, *rate = sample->reading.rate;
    mavlink_attitude_t message = {
        sample->time.ms, angle[0], angle[1], angle[2], rate[0], rate[1], rate[2],
    };
    SD_PACK(&platform->outbox, ATTITUDE, &message);
}

// False once after each sample, so that a parameter has its turn even on a full line.
static bool send_sample_part(sd_platform *platform) {
    uint8_t *part = &platform->owed.sample_part;
    if (*part == SAMPLE_SENT) *part = NO_SAMPLE;
    if (*part == NO_SAMPLE) return false;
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
    else if (owed->notice) send_notice(platform);
    else if (take(&owed->battery)) send_battery(platform);
    else if (!send_sample_part(platform)) send_first_parameter(platform);
}
