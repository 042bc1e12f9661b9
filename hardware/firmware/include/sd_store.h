// Keeping the settings across power-off. Two slots take turns, so that a cut while one is being
// written leaves the other; and one byte is written at a time, so that the control loop runs on.
#pragma once

#include "sd_board.h"
#include "sd_gains.h"

typedef enum { SD_STORE_IDLE, SD_STORE_BUSY, SD_STORE_DONE, SD_STORE_FAILED } sd_store_state;

typedef struct {
    bool busy;
    uint8_t slot, generation;  // of the next record, or the one being written
    uint16_t written, checksum;
} sd_store;

// Replaces the live settings with the newest sound record, if there is one.
void sd_store_load(sd_store *store, const sd_board *board, sd_gains *gains);
void sd_store_begin(sd_store *store, const sd_settings *settings);
// Writes the next byte. The store fails if the settings change meanwhile, or do not read back.
sd_store_state sd_store_continue(sd_store *store, const sd_board *board,
                                 const sd_settings *settings);
