#include "sd_platform.h"

#include "sd_mavlink.h"
#include "sd_reports.h"
#include "sd_requests.h"

#define HEARTBEAT_MS 1000
#define DEFAULT_INTERVAL_US 40000.0f  // fits 57600 baud

// A speed of zero, and not the bias speed, so that no motor runs on a table that is disarmed.
static void switch_off(sd_platform *platform) {
    float nothing[SD_WHEELS] = {0};
    platform->armed = platform->has_armer = false;
    platform->board->drive(nothing);
}

void sd_start(sd_platform *platform, const sd_board *board, uint32_t now_us) {
    memset(platform, 0, sizeof *platform);
    platform->board = board;
    switch_off(platform);
    platform->polled_us = platform->step_due_us = now_us;
    sd_gains_start(&platform->gains);
    sd_store_load(&platform->store, board, &platform->gains);
    sd_stream(platform, 0);
    sd_owe_presence(platform);
}

bool sd_arm(sd_platform *platform) {
    if (platform->armed) return true;
    if (!platform->reading_sound) return false;
    // With no target given yet, it holds where it is and does not swing to zero.
    if (!platform->aimed) sd_control_aim(&platform->control, platform->reading.angle);
    sd_control_forget(&platform->control);
    platform->wheels_measured = 0;
    platform->armed = true;
    platform->heard_ms = platform->now.ms;
    sd_owe_presence(platform);
    return true;
}

void sd_disarm(sd_platform *platform) {
    switch_off(platform);
    sd_owe_presence(platform);
}

void sd_stream(sd_platform *platform, float interval_us) {
    // Never faster than asked, since the station asks for what fits the line.
    float steps = (interval_us == 0 ? DEFAULT_INTERVAL_US : interval_us) / SD_PERIOD_US;
    platform->stream_every = interval_us < 0 ? 0 : (uint32_t)fmaxf(ceilf(steps - 0.01f), 1);
}

static void give_up(sd_platform *platform, sd_notice why) {
    sd_disarm(platform);
    platform->owed.notice = why;
}

// Brings the angles within half a turn of zero or, if errors do not wrap, of the last reading.
static void settle_turns(sd_platform *platform) {
    float *angle = platform->reading.angle;
#if SD_WRAP
    for (uint8_t axis = 0; axis < 3; axis++) angle[axis] = sd_wrap(angle[axis]);
#else
    for (uint8_t rank = 0; rank < SD_AXES; rank++)
        if (!isfinite(angle[sd_axis(rank)])) return;
    for (uint8_t axis = 0; axis < 3 && platform->counting_turns; axis++) {
        float turns = floorf((platform->last_angle[axis] - angle[axis]) / (2 * SD_PI) + 0.5f);
        angle[axis] += 2 * SD_PI * turns;
    }
    memcpy(platform->last_angle, angle, sizeof platform->last_angle);
    platform->counting_turns = true;
#endif
}

static void sense(sd_platform *platform) {
    sd_reading *reading = &platform->reading;
    memset(reading, 0xFF, sizeof *reading);  // which is NaN in every float
    bool fresh = platform->board->sense(reading), sound = true;
    for (uint8_t axis = 0; axis < 3 && !fresh; axis++)
        reading->angle[axis] = reading->rate[axis] = NAN;
    settle_turns(platform);
    bool needs_angles = !SD_IS_RATE(platform->control.law);
    for (uint8_t rank = 0; rank < SD_AXES; rank++) {
        uint8_t axis = sd_axis(rank);
        if (!isfinite(reading->rate[axis])) sound = false;
        if (needs_angles && !isfinite(reading->angle[axis])) sound = false;
    }
    uint8_t measured = 0;
    for (uint8_t wheel = 0; wheel < SD_WHEELS; wheel++)
        if (sd_wheel_fitted(wheel) && isfinite(reading->wheel_rpm[wheel])) measured |= 1 << wheel;
    bool wheel_lost = platform->wheels_measured & ~measured;
    platform->wheels_measured = measured;
    platform->reading_sound = sound;
    if (platform->armed && (!sound || wheel_lost)) give_up(platform, SD_SENSOR_FAILED);
}

static void step(sd_platform *platform) {
    const sd_gain_set *flown = &platform->gains.live.flown;
    if (platform->gains.changed) sd_control_tune(&platform->control, flown);
    platform->gains.changed = false;

    sense(platform);
    float command[SD_WHEELS];
    if (platform->armed && !sd_control_step(&platform->control, flown, &platform->reading, command))
        give_up(platform, SD_LAW_FAILED);
    if (!platform->armed) memset(command, 0, sizeof command);
    platform->board->drive(command);

    bool due = platform->stream_every && ++platform->steps_unsent >= platform->stream_every;
    if (due && sd_owe_sample(platform, command)) platform->steps_unsent = 0;
}

static void keep_time(sd_platform *platform, uint32_t now_us) {
    uint32_t us = platform->now.us + (now_us - platform->polled_us);
    uint32_t ms = us < 1000 ? 0 : us / 1000;
    platform->polled_us = now_us;
    platform->now.us = (uint16_t)(us - ms * 1000);
    if (ms == 0) return;
    uint32_t now_ms = platform->now.ms += ms;

    if (sd_gains_age(&platform->gains, ms)) sd_owe_parameter(&platform->owed, SD_TRIAL);
    float loss_s = platform->gains.live.loss_s;
    if (platform->armed && loss_s > 0 && now_ms - platform->heard_ms > loss_s * 1000)
        give_up(platform, SD_LINK_LOST);
    if (now_ms - platform->beat_ms >= HEARTBEAT_MS) {
        platform->beat_ms = now_ms;
        sd_owe_presence(platform);
        platform->owed.battery = isfinite(platform->reading.battery_v);
    }
}

static void go_on_storing(sd_platform *platform) {
    sd_store_state state =
        sd_store_continue(&platform->store, platform->board, &platform->gains.live);
    if (state != SD_STORE_DONE && state != SD_STORE_FAILED) return;
    sd_answer answer = platform->store_answer;
    answer.result = state == SD_STORE_DONE ? MAV_RESULT_ACCEPTED : MAV_RESULT_FAILED;
    sd_owe_answer(&platform->owed, answer);
}

void sd_poll(sd_platform *platform, uint32_t now_us) {
    keep_time(platform, now_us);
    sd_frame frame;
    if (sd_frame_receive(&platform->inbox, platform->board, &frame)) sd_obey(platform, &frame);

    uint32_t late_us = now_us - platform->step_due_us;
    if (late_us < UINT32_MAX / 2) {
        // Steps that were missed are not made up for in a burst.
        platform->step_due_us += SD_PERIOD_US + (late_us < SD_PERIOD_US ? 0 : late_us);
        step(platform);
    }
    go_on_storing(platform);
    if (sd_frame_flush(&platform->outbox, platform->board)) sd_report(platform);
}
