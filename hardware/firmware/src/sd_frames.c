#include "sd_frames.h"

#include "sd_mavlink.h"

enum { HEADER_1 = 6, HEADER_2 = 10, CHECKSUM = 2 };
typedef enum { GARBAGE, UNFINISHED, SOUND } verdict;

#define SEED(NAME) \
    case MAVLINK_MSG_ID_##NAME: return MAVLINK_MSG_ID_##NAME##_CRC

// Returns a message's CRC_EXTRA byte, or -1 for a message that the firmware does not take.
static int seed_of(uint8_t id) {
    switch (id) {
        SEED(HEARTBEAT);
        SEED(PARAM_REQUEST_LIST);
        SEED(PARAM_REQUEST_READ);
        SEED(PARAM_SET);
        SEED(SET_ATTITUDE_TARGET);
        SEED(COMMAND_LONG);
    }
    return -1;
}

static uint16_t checksum_of(const uint8_t *bytes, uint8_t end, uint8_t seed) {
    uint16_t checksum = crc_calculate(bytes + 1, end - 1);
    crc_accumulate(seed, &checksum);
    return checksum;
}

static verdict examine(sd_inbox *inbox, sd_frame *frame) {
    const uint8_t *bytes = inbox->bytes;
    if (inbox->length == 0) return UNFINISHED;
    bool second = bytes[0] == MAVLINK_STX;
    if (!second && bytes[0] != MAVLINK_STX_MAVLINK1) return GARBAGE;
    uint8_t header = second ? HEADER_2 : HEADER_1;
    if (inbox->length < header) return UNFINISHED;

    // A signature is not checked. It follows the frame, and is skipped as garbage.
    if (second && (bytes[2] & ~MAVLINK_IFLAG_SIGNED || bytes[8] || bytes[9])) return GARBAGE;
    const uint8_t *address = bytes + (second ? 5 : 3);
    int seed = seed_of(address[2]);
    if (seed < 0 || bytes[1] > SD_LONGEST_PAYLOAD) return GARBAGE;
    uint8_t end = header + bytes[1];
    if (inbox->length < end + CHECKSUM) return UNFINISHED;
    if (checksum_of(bytes, end, seed) != (bytes[end] | (uint16_t)bytes[end + 1] << 8))
        return GARBAGE;

    *frame = (sd_frame){address[2], address[0], address[1], bytes[1], bytes + header};
    inbox->taken = end + CHECKSUM;
    return SOUND;
}

static void drop(sd_inbox *inbox, uint8_t count) {
    inbox->length -= count;
    if (count) memmove(inbox->bytes, inbox->bytes + count, inbox->length);
    inbox->taken = 0;
}

bool sd_frame_receive(sd_inbox *inbox, const sd_board *board, sd_frame *frame) {
    drop(inbox, inbox->taken);
    for (uint8_t count = 0; count < SD_LONGEST_FRAME; count++) {
        verdict found;
        // One byte at a time, since a sound frame may begin inside a broken one.
        while ((found = examine(inbox, frame)) == GARBAGE) drop(inbox, 1);
        if (found == SOUND) return true;
        int byte = board->receive();
        if (byte < 0) break;
        inbox->bytes[inbox->length++] = (uint8_t)byte;
    }
    return false;
}

void sd_frame_unpack(const sd_frame *frame, void *message, uint8_t size) {
    memset(message, 0, size);
    memcpy(message, frame->payload, frame->length < size ? frame->length : size);
}

bool sd_frame_flush(sd_outbox *outbox, const sd_board *board) {
    while (outbox->sent < outbox->length && board->transmit(outbox->bytes[outbox->sent]))
        outbox->sent++;
    return outbox->sent == outbox->length;
}

void sd_frame_pack(sd_outbox *outbox, uint8_t id, uint8_t seed, const void *message, uint8_t size) {
    while (size > 1 && ((const uint8_t *)message)[size - 1] == 0) size--;
    const uint8_t header[HEADER_2] = {
        MAVLINK_STX, size, 0, 0, outbox->sequence++, SD_SYSTEM, SD_COMPONENT, id, 0, 0,
    };
    memcpy(outbox->bytes, header, HEADER_2);
    memcpy(outbox->bytes + HEADER_2, message, size);
    uint8_t end = HEADER_2 + size;
    uint16_t checksum = checksum_of(outbox->bytes, end, seed);
    outbox->bytes[end] = (uint8_t)checksum;
    outbox->bytes[end + 1] = (uint8_t)(checksum >> 8);
    outbox->length = end + CHECKSUM;
    outbox->sent = 0;
}
