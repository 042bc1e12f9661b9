// From a reading and a target to a command for each wheel, within the table's limits.
#pragma once

#include "sd_board.h"
#include "sd_gains.h"
#include "sd_laws.h"

// The targets are by body axis, and are zero on an axis that is held. The rest is by free axis.
typedef struct {
    float target[3];       // roll, pitch, yaw [rad]
    float target_rate[3];  // about x, y, z [rad/s]; only the rate law follows it
    uint8_t law;
    float target_change[SD_AXES], shortfall[SD_AXES];  // as in sd_channel
    float output[SD_AXES];                             // the law's, at the last step
    sd_terms terms[SD_AXES];
    sd_memory memory[SD_AXES];
} sd_control;

// Returns the same angle [rad], brought between -pi and pi.
float sd_wrap(float angle);

// Call it whenever the gains have changed. The laws' memory is kept unless the law is another.
void sd_control_tune(sd_control *control, const sd_gain_set *gains);
void sd_control_forget(sd_control *control);

// An angle that is not finite leaves its axis's target as it is.
void sd_control_aim(sd_control *control, const float angle[3]);
// Returns false, with the target unchanged, for a bad quaternion or one beyond the tilt limit.
bool sd_control_aim_quaternion(sd_control *control, const float q[4]);
// Does the same, and takes whole turns from `repeated`, which holds the angles [rad] or zeros.
bool sd_control_aim_with_turns(sd_control *control, const float q[4], const float repeated[3]);
void sd_control_target_quaternion(const sd_control *control, float q[4]);
// Returns false, with the target unchanged, if a free axis's rate is not finite or is too high.
bool sd_control_aim_rates(sd_control *control, const float rate[3]);

// Returns false if a law's output is not finite; `command` must then not be used.
bool sd_control_step(sd_control *control, const sd_gain_set *gains, const sd_reading *reading,
                     float command[SD_WHEELS]);
