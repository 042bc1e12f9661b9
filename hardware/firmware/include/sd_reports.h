// What the platform sends, and in which order.
#pragma once

#include "sd_platform.h"

// Queues a heartbeat, and the target that the law in force follows.
void sd_owe_presence(sd_platform *platform);
void sd_owe_parameter(sd_owed *owed, uint8_t index);
// Queues an answer. If the queue is full it is dropped, and the station repeats its command.
void sd_owe_answer(sd_owed *owed, sd_answer answer);
// Returns false while the last sample is still being sent, so a slow line gets fewer samples.
bool sd_owe_sample(sd_platform *platform, const float command[SD_WHEELS]);

// Puts the most urgent message, if there is any, into the empty outbox.
void sd_report(sd_platform *platform);
