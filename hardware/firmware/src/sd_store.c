#include "sd_store.h"

#include "sd_mavlink.h"

// A record has room for at most 17 gains an axis, so that it never reaches into EEPROM that a
// sketch may use. Where there are more, the rest are those of the rate loop: under a law that has
// one, they take the place of sliding mode's. What is left out starts afresh after a reset.
enum { ROOM = 17, KEPT = SD_GAINS_AN_AXIS + 0 < ROOM ? SD_GAINS_AN_AXIS + 0 : ROOM };
enum { KEPT_BYTES = KEPT * sizeof(float), SPARE_BYTES = (SD_GAINS_AN_AXIS - KEPT) * sizeof(float) };
enum { SHARED_AT = (SD_PREFILT + 1) * sizeof(float), LAW_AT = SD_AXES * KEPT_BYTES };

// A record is the settings, a checksum and a generation. The generation is written last, and the
// checksum covers it, so a record counts only once it is whole.
enum { CHECKSUM_AT = sizeof(sd_settings) - SD_AXES * SPARE_BYTES };
enum { GENERATION_AT = CHECKSUM_AT + 2, RECORD_BYTES };

// Returns where in sd_settings a byte of a record belongs.
static uint16_t place_of(uint16_t at, uint8_t law) {
    if (at >= LAW_AT) return at + SD_AXES * SPARE_BYTES;
    uint16_t axis_at = 0;
    for (; at >= KEPT_BYTES; at -= KEPT_BYTES) axis_at += KEPT_BYTES + SPARE_BYTES;
    bool shared = at >= SHARED_AT && at < SHARED_AT + SPARE_BYTES;
    if (shared && (SD_IS_RATE(law) || SD_IS_CASCADE(law))) at += KEPT_BYTES - SHARED_AT;
    return axis_at + at;
}

static uint8_t setting_at(const sd_settings *settings, uint16_t at) {
    return ((const uint8_t *)settings)[place_of(at, settings->flown.law)];
}

static uint16_t checksum_of(const sd_settings *settings, uint8_t generation) {
    uint16_t checksum = SD_FINGERPRINT;
    for (uint16_t at = 0; at < CHECKSUM_AT; at++)
        crc_accumulate(setting_at(settings, at), &checksum);
    crc_accumulate(generation, &checksum);
    return checksum;
}

static uint8_t recall(const sd_board *board, uint8_t slot, uint16_t at) {
    return board->recall(slot * RECORD_BYTES + at);
}

static bool read_record(const sd_board *board, uint8_t slot, sd_settings *settings) {
    uint8_t law = recall(board, slot, LAW_AT);
    for (uint16_t at = 0; at < CHECKSUM_AT; at++)
        ((uint8_t *)settings)[place_of(at, law)] = recall(board, slot, at);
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
        sd_gains_start(gains);
    }
}

void sd_store_begin(sd_store *store, const sd_settings *settings) {
    store->busy = true;
    store->written = 0;
    store->checksum = checksum_of(settings, store->generation);
}

static uint8_t byte_at(const sd_store *store, const sd_settings *settings, uint16_t at) {
    if (at < CHECKSUM_AT) return setting_at(settings, at);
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
