// The control laws of one axis. They follow the station's model/laws, in single precision.
#pragma once

#include <math.h>

#include "sd_table.h"

#define SD_DT (SD_PERIOD_US / 1e6f)
#define SD_PI 3.14159265f

typedef struct {
    float error;          // the target less the angle [rad]
    float rate;           // of the angle [rad/s]
    float target_change;  // since the last step [rad]
    float shortfall;      // the part of the last torque that a limit cut off [N m]
} sd_channel;

// What follows from the gains, and is too slow to work out at every step.
typedef struct {
    float prefilter_passed;  // of the target's lag, in one step
#if SD_HAS_MRAC
    float model_step[4];  // the change of the model's error and rate, by each of them
#endif
} sd_terms;

typedef struct {
    float integral, derivative;
} sd_pid_memory;

typedef struct {
    float model_error, model_rate, travel, span, learned, theta;
} sd_mrac_memory;

typedef struct {
    sd_pid_memory pid;
    float last_rate, last_target;
    float cut_rate;  // the part of the cascade's last rate target that its limit cut off
} sd_rate_memory;

// All zero on arming, and when the law changes.
typedef struct {
    float target_lag;
    sd_pid_memory pid;
    bool begun;
    union {
        sd_mrac_memory mrac;
        sd_rate_memory rate;
        uint32_t target_age;  // of sliding mode, in steps
    } of;
} sd_memory;

static inline float sd_clip(float value, float lowest, float highest) {
    return value < lowest ? lowest : value > highest ? highest : value;
}

// `gain` is indexed by SD_KP and its like.
void sd_law_prepare(uint8_t law, const float *gain, sd_terms *terms);
// Steps the PID, sliding mode, MRAC or the quaternion law, whose channel is about a body axis.
float sd_law_command(uint8_t law, const float *gain, const sd_terms *terms, sd_memory *memory,
                     const sd_channel *channel);
// These two step the laws that have a loop on the body rate [rad/s].
float sd_rate_command(const float *gain, sd_memory *memory, float target, float body_rate,
                      float shortfall);
float sd_cascade_command(const float *gain, const sd_terms *terms, sd_memory *memory,
                         const sd_channel *channel, float body_rate);
