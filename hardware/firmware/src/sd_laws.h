// The control laws of one axis. They follow the station's model/laws, in single precision.
#pragma once

#include <math.h>
#include <stdbool.h>
#include <stdint.h>

#include "sd_config.h"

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
    float model_step[4];     // the change of the model's error and rate, by each of them
} sd_terms;

// All zero on arming, and when the law changes.
typedef struct {
    float integral, derivative, target_lag;
    uint32_t target_age;  // in steps
    bool begun;
    float model_error, model_rate, travel, span, learned, theta;
} sd_memory;

static inline float sd_clip(float value, float lowest, float highest) {
    return value < lowest ? lowest : value > highest ? highest : value;
}

// `gain` is indexed by SD_KP and its like.
void sd_law_prepare(uint8_t law, const float *gain, sd_terms *terms);
float sd_law_command(uint8_t law, const float *gain, const sd_terms *terms, sd_memory *memory,
                     const sd_channel *channel);
