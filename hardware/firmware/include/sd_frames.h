// MAVLink frames to and from bytes. It takes versions 1 and 2, and sends version 2.
#pragma once

#include "sd_board.h"

enum { SD_SYSTEM = 1, SD_COMPONENT = 1 };
enum { SD_LONGEST_PAYLOAD = 64, SD_LONGEST_FRAME = 10 + SD_LONGEST_PAYLOAD + 2 };

typedef struct {
    uint8_t id, system, component, length;
    const uint8_t *payload;  // valid until the next frame is asked for
} sd_frame;

typedef struct {
    uint8_t bytes[SD_LONGEST_FRAME];
    uint8_t length, taken;
} sd_inbox;

typedef struct {
    uint8_t bytes[SD_LONGEST_FRAME];
    uint8_t length, sent, sequence;
} sd_outbox;

// Finds the next valid frame of a kind that a station sends, reading at most one frame's bytes.
bool sd_frame_receive(sd_inbox *inbox, const sd_board *board, sd_frame *frame);
// Copies the payload, and restores the zeros that were cut from its end.
void sd_frame_unpack(const sd_frame *frame, void *message, uint8_t size);

// Sends what there is room for. Returns true once the outbox is empty, and may be filled again.
bool sd_frame_flush(sd_outbox *outbox, const sd_board *board);
void sd_frame_pack(sd_outbox *outbox, uint8_t id, uint8_t seed, const void *message, uint8_t size);

#define SD_PACK(outbox, NAME, message)                                                 \
    sd_frame_pack(outbox, MAVLINK_MSG_ID_##NAME, MAVLINK_MSG_ID_##NAME##_CRC, message, \
                  MAVLINK_MSG_ID_##NAME##_LEN)
