// The parameters: the gains in force, the whole-set switch and the trial.
#pragma once

#include "sd_table.h"

#define SD_NAME_LENGTH 16

// The hold is listed first, so that a reader knows whether what follows is staged.
enum { SD_HOLD, SD_TICKET, SD_TRIAL, SD_LOSS, SD_LAW, SD_FIRST_GAIN };
enum { SD_PARAMETERS = SD_FIRST_GAIN + SD_AXES * SD_GAINS_AN_AXIS };

typedef struct {
    float of[SD_AXES][SD_GAINS_AN_AXIS];  // by free axis
    uint8_t law;
} sd_gain_set;

typedef struct {
    sd_gain_set flown;
    float loss_s;
} sd_settings;  // what can be kept across power-off

typedef struct {
    sd_settings live;
    bool changed;  // set when `live` changes, and cleared by the code that acts on that
    sd_gain_set staged, before_trial;
    float staged_trial_s;
    uint32_t ticket;                       // of the last hold; 0 before the first
    uint32_t hold_left_ms, trial_left_ms;  // 0 when there is none
} sd_gains;

// Returns the value if it is a whole number from 1 to 2^24, and otherwise 0.
uint32_t sd_whole(float value);

void sd_gains_start(sd_gains *gains);
bool sd_settings_sound(const sd_settings *settings);

// Names are as on the wire: padded with zeros, and not terminated if they fill the field.
void sd_parameter_name(uint8_t index, char name[SD_NAME_LENGTH]);
// Returns the parameter's index, or SD_PARAMETERS if there is no such name.
uint8_t sd_parameter_index(const char name[SD_NAME_LENGTH]);

float sd_gains_read(const sd_gains *gains, uint8_t index);
// A value that is refused changes nothing.
void sd_gains_write(sd_gains *gains, uint8_t index, float value, bool staged_only);
// Lets time pass. Returns true if a trial has run out.
bool sd_gains_age(sd_gains *gains, uint32_t ms);
