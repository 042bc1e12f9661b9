// From a reading and a target to three wheel torques, within the table's limits.
#pragma once

#include "sd_board.h"
#include "sd_gains.h"
#include "sd_laws.h"

typedef struct {
    float target[3];  // roll, pitch, yaw [rad]
    uint8_t law;
    sd_channel channel[3];
    sd_terms terms[3];
    sd_memory memory[3];
} sd_control;

// The same angle, between -pi and pi.
float sd_wrap(float angle);

// Call it whenever the gains have changed. The laws' memory is kept unless the law is another.
void sd_control_tune(sd_control *control, const sd_gain_set *gains);
void sd_control_forget(sd_control *control);

void sd_control_aim(sd_control *control, const float angle[3]);
// False, with the target unchanged, for what is no rotation or lies beyond the tilt limit.
bool sd_control_aim_quaternion(sd_control *control, const float q[4]);
void sd_control_target_quaternion(const sd_control *control, float q[4]);

// False if a law's output is not finite; `torque` must then not be used.
bool sd_control_step(sd_control *control, const sd_gain_set *gains, const sd_reading *reading,
                     float torque[3]);
