#include "sd_requests.h"

#include "sd_mavlink.h"
#include "sd_reports.h"

#define UNPACK(kind, name)   \
    mavlink_##kind##_t name; \
    sd_frame_unpack(frame, &name, sizeof name)
#define FOR_US(message)                                                  \
    ((message.target_system == 0 || message.target_system == SD_SYSTEM) && \
     (message.target_component == 0 || message.target_component == SD_COMPONENT))

static sd_station sender(const sd_frame *frame) {
    return (sd_station){frame->system, frame->component};
}

static bool comes_from(const sd_frame *frame, sd_station station) {
    return frame->system == station.system &&
           (frame->component == station.component || frame->component == SD_STAGING_COMPONENT);
}

// Tells whether a frame shows that the station which armed the platform is still there.
static bool holds_off_loss(const sd_platform *platform, const sd_frame *frame) {
    if (!platform->has_armer) return true;
    if (!comes_from(frame, platform->armer)) return false;
    if (!platform->armer_number || frame->id == MAVLINK_MSG_ID_SET_ATTITUDE_TARGET) return true;
    if (frame->id != MAVLINK_MSG_ID_HEARTBEAT) return false;
    UNPACK(heartbeat, beat);
    return beat.custom_mode == platform->armer_number;
}

// A station that is still looking for a platform need not wait for the next beat.
static void on_heartbeat(sd_platform *platform, const sd_frame *frame) {
    UNPACK(heartbeat, beat);
    if (beat.type == MAV_TYPE_GCS && beat.system_status == MAV_STATE_BOOT)
        sd_owe_presence(platform);
}

static void on_list(sd_platform *platform, const sd_frame *frame) {
    UNPACK(param_request_list, request);
    if (!FOR_US(request)) return;
    for (uint8_t index = 0; index < SD_PARAMETERS; index++)
        sd_owe_parameter(&platform->owed, index);
}

static void on_read(sd_platform *platform, const sd_frame *frame) {
    UNPACK(param_request_read, request);
    if (!FOR_US(request)) return;
    int index = request.param_index;
    if (index < 0) index = sd_parameter_index(request.param_id);
    if (index < SD_PARAMETERS) sd_owe_parameter(&platform->owed, (uint8_t)index);
}

static void on_write(sd_platform *platform, const sd_frame *frame) {
    UNPACK(param_set, request);
    uint8_t index = sd_parameter_index(request.param_id);
    if (!FOR_US(request) || index == SD_PARAMETERS) return;
    bool staged_only = frame->component == SD_STAGING_COMPONENT;
    if (!platform->gains.hold_left_ms) platform->holder = sender(frame);
    bool allowed = index == SD_LOSS || comes_from(frame, platform->holder);
    if (allowed && request.param_type == MAV_PARAM_TYPE_REAL32)
        sd_gains_write(&platform->gains, index, request.param_value, staged_only);
    sd_owe_parameter(&platform->owed, index);
}

static void on_target_rate(sd_platform *platform, const mavlink_set_attitude_target_t *request) {
    float rate[3] = {request->body_roll_rate, request->body_pitch_rate, request->body_yaw_rate};
    for (uint8_t axis = 0; axis < 3; axis++)
        if (request->type_mask & ATTITUDE_TARGET_TYPEMASK_BODY_ROLL_RATE_IGNORE << axis)
            rate[axis] = platform->control.target_rate[axis];
    if (!sd_control_aim_rates(&platform->control, rate)) platform->owed.notice = SD_TARGET_REFUSED;
    platform->owed.target_rate = true;
}

static void on_target(sd_platform *platform, const sd_frame *frame) {
    UNPACK(set_attitude_target, request);
    if (!FOR_US(request)) return;
    bool no_attitude = request.type_mask & ATTITUDE_TARGET_TYPEMASK_ATTITUDE_IGNORE;
    if (SD_HAS_RATE && no_attitude) {
        on_target_rate(platform, &request);
        return;
    }
    platform->owed.target = true;
    if (no_attitude) return;
    float q[4] = {request.q[0], request.q[1], request.q[2], request.q[3]};
    float repeated[3] = {request.body_roll_rate, request.body_pitch_rate, request.body_yaw_rate};
    if (sd_control_aim_with_turns(&platform->control, q, repeated)) platform->aimed = true;
    else platform->owed.notice = SD_TARGET_REFUSED;
}

static uint8_t arm(sd_platform *platform, float wish, sd_station station, float number) {
    if (wish != 0 && wish != 1) return MAV_RESULT_DENIED;
    if (wish == 0) {
        sd_disarm(platform);
    } else if (sd_arm(platform)) {
        platform->has_armer = true;
        platform->armer = station;
        platform->armer_number = sd_whole(number);
        platform->heard_ms = platform->now.ms;
    } else {
        platform->owed.notice = SD_NO_READING;
        return MAV_RESULT_DENIED;
    }
    return MAV_RESULT_ACCEPTED;
}

static uint8_t set_stream(sd_platform *platform, float id, float interval_us) {
    bool sound = interval_us == -1 || interval_us == 0 || (interval_us >= 1 && interval_us <= 1e9f);
    if (id != MAVLINK_MSG_ID_ATTITUDE || !sound) return MAV_RESULT_DENIED;
    sd_stream(platform, interval_us);
    return MAV_RESULT_ACCEPTED;
}

static uint8_t store(sd_platform *platform, float wish) {
    const sd_gains *gains = &platform->gains;
    if (!platform->board->keep) return MAV_RESULT_UNSUPPORTED;
    if (wish != 1 || gains->hold_left_ms || gains->trial_left_ms) return MAV_RESULT_DENIED;
    if (!platform->store.busy) sd_store_begin(&platform->store, &gains->live);
    return MAV_RESULT_IN_PROGRESS;
}

static void on_command(sd_platform *platform, const sd_frame *frame) {
    UNPACK(command_long, order);
    if (!FOR_US(order)) return;
    sd_answer answer = {order.command, MAV_RESULT_UNSUPPORTED, frame->system, frame->component};
    switch (order.command) {
        case MAV_CMD_COMPONENT_ARM_DISARM:
            answer.result = arm(platform, order.param1, sender(frame), order.param7);
            break;
        case MAV_CMD_PREFLIGHT_STORAGE: answer.result = store(platform, order.param1); break;
        case MAV_CMD_SET_MESSAGE_INTERVAL:
            answer.result = set_stream(platform, order.param1, order.param2);
            break;
    }
    if (answer.result == MAV_RESULT_IN_PROGRESS) platform->store_answer = answer;
    else sd_owe_answer(&platform->owed, answer);
}

void sd_obey(sd_platform *platform, const sd_frame *frame) {
    if (frame->system == SD_SYSTEM && frame->component == SD_COMPONENT) return;  // our own echo
    if (holds_off_loss(platform, frame)) platform->heard_ms = platform->now.ms;
    switch (frame->id) {
        case MAVLINK_MSG_ID_HEARTBEAT: on_heartbeat(platform, frame); break;
        case MAVLINK_MSG_ID_PARAM_REQUEST_LIST: on_list(platform, frame); break;
        case MAVLINK_MSG_ID_PARAM_REQUEST_READ: on_read(platform, frame); break;
        case MAVLINK_MSG_ID_PARAM_SET: on_write(platform, frame); break;
        case MAVLINK_MSG_ID_SET_ATTITUDE_TARGET: on_target(platform, frame); break;
        case MAVLINK_MSG_ID_COMMAND_LONG: on_command(platform, frame); break;
    }
}
