// What the platform sends, and in which order.
#pragma once

#include "sd_platform.h"

// A heartbeat, and the target that the law in force follows.
void sd_owe_presence(sd_platform *platform);
void sd_owe_parameter(sd_owed *owed, uint8_t index);
// One too many is dropped; the station repeats its command.
void sd_owe_answer(sd_owed *owed, sd_answer answer);
// False while the last sample is still on its way: a slow line thins the stream.
bool sd_owe_sample(sd_platform *platform, const float command[SD_WHEELS]);

// Puts the most urgent message, if there is any, into the empty outbox.
void sd_report(sd_platform *platform);
