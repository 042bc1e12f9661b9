// The whole firmware, in portable C99 with no heap: call sd_start once, then sd_poll for ever.
#pragma once

#include "sd_board.h"
#include "sd_control.h"
#include "sd_frames.h"
#include "sd_gains.h"
#include "sd_store.h"

enum { SD_MOST_ANSWERS = 4 };

typedef enum {
    SD_NO_NOTICE,
    SD_SENSOR_FAILED,
    SD_LAW_FAILED,
    SD_LINK_LOST,
    SD_NO_READING,
    SD_TARGET_REFUSED,
} sd_notice;

typedef struct {
    uint32_t ms;
    uint16_t us;  // beyond that
} sd_time;

typedef struct {
    uint8_t system, component;
} sd_station;

typedef struct {
    uint16_t command;
    uint8_t result, system, component;
} sd_answer;

typedef struct {
    sd_time time;
    float angle[3], rate[3], wheel_rpm[SD_WHEELS];
#if SD_DRIVE == SD_TORQUE
    float torque[SD_WHEELS];  // under another drive, the firmware does not know it
#endif
    float output[SD_AXES], theta[SD_AXES];
} sd_sample;

// What the station has yet to be sent. A message is composed only when the line has room for it,
// so no request can overflow a buffer or hold up the control loop.
typedef struct {
    sd_answer answers[SD_MOST_ANSWERS];
    uint8_t answer_count;
    bool heartbeat, target, target_rate, battery;
    uint8_t notice;
    uint8_t parameters[(SD_PARAMETERS + 7) / 8];  // a bit for each
    uint8_t sample_part;                          // 0 when no sample is on its way
    sd_sample sample;
} sd_owed;

typedef struct {
    const sd_board *board;
    sd_gains gains;
    sd_control control;
    sd_store store;
    sd_answer store_answer;  // given when the store has ended
    sd_inbox inbox;
    sd_outbox outbox;
    sd_owed owed;

    sd_reading reading;
    bool reading_sound;
#if !SD_WRAP
    bool counting_turns;
    float last_angle[3];  // the last that was finite, with its whole turns [rad]
#endif
    uint8_t wheels_measured;  // a bit for each, since arming
    bool armed, aimed;

    sd_station holder;  // the station that opened the hold
    bool has_armer;     // a station has armed it, and only that station holds off CTL_LOSS_S
    sd_station armer;
    uint32_t armer_number;  // tells stations with the same ids apart; 0 if it gave none

    sd_time now;
    uint32_t polled_us, step_due_us;  // by the board's clock, which wraps
    uint32_t heard_ms, beat_ms;
    uint32_t stream_every, steps_unsent;  // 0: no stream
} sd_platform;

// It starts disarmed, and drives the wheels with zero before anything else.
void sd_start(sd_platform *platform, const sd_board *board, uint32_t now_us);
void sd_poll(sd_platform *platform, uint32_t now_us);

// Returns false if there is no valid reading.
bool sd_arm(sd_platform *platform);
// The wheels are driven with zero before it returns.
void sd_disarm(sd_platform *platform);
// An interval of 0 is the default, and a negative one ends the stream.
void sd_stream(sd_platform *platform, float interval_us);
