#include "sd_store.h"

#include "sd_mavlink.h"

// A record is the settings, a checksum and a generation. The generation is written last, and the
// checksum covers it, so a record counts only once it is whole.
enum { CHECKSUM_AT = sizeof(sd_settings), GENERATION_AT = CHECKSUM_AT + 2, RECORD_BYTES };

static uint16_t checksum_of(const sd_settings *settings, uint8_t generation) {
    uint16_t checksum = SD_FINGERPRINT;
    for (uint16_t at = 0; at < CHECKSUM_AT; at++)
        crc_accumulate(((const uint8_t *)settings)[at], &checksum);
    crc_accumulate(generation, &checksum);
    return checksum;
}

static uint8_t recall(const sd_board *board, uint8_t slot, uint16_t at) {
    return board->recall(slot * RECORD_BYTES + at);
}

static bool read_record(const sd_board *board, uint8_t slot, sd_settings *settings) {
    for (uint16_t at = 0; at < CHECKSUM_AT; at++)
        ((uint8_t *)settings)[at] = recall(board, slot, at);
    uint16_t low = recall(board, slot, CHECKSUM_AT), high = recall(board, slot, CHECKSUM_AT + 1);
    uint16_t checksum = checksum_of(settings, recall(board, slot, GENERATION_AT));
    return checksum == (low | high << 8) && sd_settings_sound(settings);
}

void sd_store_load(sd_store *store, const sd_board *board, sd_gains *gains) {
    memset(store, 0, sizeof *store);
    if (!board->recall) return;
    uint8_t lead = recall(board, 1, GENERATION_AT) - recall(board, 0, GENERATION_AT);
    uint8_t slot = lead == 1;
    for (uint8_t tries = 0; tries < 2; tries++, slot = !slot) {
        if (read_record(board, slot, &gains->live)) {
            store->slot = !slot;
            store->generation = recall(board, slot, GENERATION_AT) + 1;
            return;
        }
    }
    sd_gains_start(gains);
}

void sd_store_begin(sd_store *store, const sd_settings *settings) {
    store->busy = true;
    store->written = 0;
    store->checksum = checksum_of(settings, store->generation);
}

static uint8_t byte_at(const sd_store *store, const sd_settings *settings, uint16_t at) {
    if (at < CHECKSUM_AT) return ((const uint8_t *)settings)[at];
    if (at == GENERATION_AT) return store->generation;
    return (uint8_t)(at == CHECKSUM_AT ? store->checksum : store->checksum >> 8);
}

sd_store_state sd_store_continue(sd_store *store, const sd_board *board,
                                 const sd_settings *settings) {
    if (!store->busy) return SD_STORE_IDLE;
    // The last byte is offered twice: the second is taken only when the first has been written.
    uint16_t at = store->written < RECORD_BYTES ? store->written : GENERATION_AT;
    if (board->keep(store->slot * RECORD_BYTES + at, byte_at(store, settings, at)))
        store->written++;
    if (store->written <= RECORD_BYTES) return SD_STORE_BUSY;

    store->busy = false;
    if (checksum_of(settings, store->generation) != store->checksum) return SD_STORE_FAILED;
    for (at = 0; at < RECORD_BYTES; at++)
        if (recall(board, store->slot, at) != byte_at(store, settings, at)) return SD_STORE_FAILED;
    store->slot = !store->slot;
    store->generation++;
    return SD_STORE_DONE;
}
