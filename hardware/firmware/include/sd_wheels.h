// From the law's outputs to each wheel's command, in its drive's unit and within its limits.
#pragma once

#include "sd_table.h"

// `output` and `shortfall` are by body axis. `rpm` is NaN for a wheel that is not measured.
// `shortfall` receives the torque [N m] that was asked for and that the limits cut off.
// Returns false if a command is not finite; `command` must then not be used.
bool sd_wheels_command(const float output[3], const float rpm[SD_WHEELS], float command[SD_WHEELS],
                       float shortfall[3]);
