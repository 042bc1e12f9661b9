#include "sd_gains.h"

#include <math.h>

#include "sd_rom.h"

#define REVERT (-1)  // written to CTL_TRIAL
#define TURNS 128    // a ticket, modulo this, counts the holds

typedef struct {
    char name[11];  // follows the axis
    float lowest, highest;
    bool whole;
} declaration;

static const declaration DECLARED[SD_GAINS_AN_AXIS] SD_ROM = SD_GAIN_DECLARATIONS;
static const sd_gain_set STARTING SD_ROM = {SD_STARTING_GAINS, SD_STARTING_LAW};
static const char CONTROLS[][11] SD_ROM = {
    "CTL_HOLD", "CTL_TICKET", "CTL_TRIAL", "CTL_LOSS_S", "CTL_LAW",
};
static const char AXES[][7] SD_ROM = {"ROLL_", "PITCH_", "YAW_"};

static uint8_t rank_of(uint8_t index) {
    return (uint8_t)(index - SD_FIRST_GAIN) / SD_GAINS_AN_AXIS;
}

static uint8_t gain_of(uint8_t index) {
    return (uint8_t)(index - SD_FIRST_GAIN) % SD_GAINS_AN_AXIS;
}

uint32_t sd_whole(float value) {
    return value > 0 && value <= 16777216.0f && value == floorf(value) ? (uint32_t)value : 0;
}

void sd_gains_start(sd_gains *gains) {
    memset(gains, 0, sizeof *gains);
    sd_rom_copy(&gains->live.flown, &STARTING, sizeof STARTING);
    gains->changed = true;
}

void sd_parameter_name(uint8_t index, char name[SD_NAME_LENGTH]) {
    char whole[sizeof AXES[0] + sizeof DECLARED[0].name] = {0};
    if (index < SD_FIRST_GAIN) {
        sd_rom_copy(whole, CONTROLS[index], sizeof CONTROLS[0]);
    } else {
        sd_rom_copy(whole, AXES[sd_axis(rank_of(index))], sizeof AXES[0]);
        sd_rom_copy(whole + strlen(whole), DECLARED[gain_of(index)].name, sizeof DECLARED[0].name);
    }
    memcpy(name, whole, SD_NAME_LENGTH);
}

uint8_t sd_parameter_index(const char name[SD_NAME_LENGTH]) {
    uint8_t index = 0;
    for (char known[SD_NAME_LENGTH]; index < SD_PARAMETERS; index++) {
        sd_parameter_name(index, known);
        if (strncmp(name, known, SD_NAME_LENGTH) == 0) break;
    }
    return index;
}

static bool allows(uint8_t index, float value) {
    if (index == SD_LAW)
        return value >= 0 && value < 8 && value == floorf(value) && SD_LAWS >> (uint8_t)value & 1;
    if (index < SD_FIRST_GAIN) return value >= 0 && value <= SD_LONGEST_WAIT_S;
    declaration gain;
    sd_rom_copy(&gain, &DECLARED[gain_of(index)], sizeof gain);
    return value >= gain.lowest && value <= gain.highest && (!gain.whole || value == floorf(value));
}

static float get(const sd_gain_set *set, uint8_t index) {
    return index == SD_LAW ? set->law : set->of[rank_of(index)][gain_of(index)];
}

static void put(sd_gain_set *set, uint8_t index, float value) {
    if (index == SD_LAW) set->law = (uint8_t)value;
    else set->of[rank_of(index)][gain_of(index)] = value;
}

bool sd_settings_sound(const sd_settings *settings) {
    for (uint8_t index = SD_LAW; index < SD_PARAMETERS; index++)
        if (!allows(index, get(&settings->flown, index))) return false;
    return allows(SD_LOSS, settings->loss_s);
}

float sd_gains_read(const sd_gains *gains, uint8_t index) {
    bool holding = gains->hold_left_ms > 0;
    if (index == SD_HOLD) return holding;
    if (index == SD_TICKET) return gains->ticket;
    if (index == SD_LOSS) return gains->live.loss_s;
    if (index == SD_TRIAL) return holding ? gains->staged_trial_s : gains->trial_left_ms / 1e3f;
    return get(holding ? &gains->staged : &gains->live.flown, index);
}

static void fly(sd_gains *gains, const sd_gain_set *set, uint32_t trial_ms) {
    gains->live.flown = *set;
    gains->changed = true;
    gains->hold_left_ms = 0;
    gains->trial_left_ms = trial_ms;
}

static void open_hold(sd_gains *gains, uint32_t ticket) {
    gains->ticket = ticket;
    gains->staged = gains->live.flown;
    gains->staged_trial_s = 0;
    gains->hold_left_ms = SD_HOLD_TIMEOUT_MS;
}

static uint8_t next_turn(const sd_gains *gains) { return (gains->ticket + 1) % TURNS; }

// The ticket of the open hold renews it. Of those that would open the next, the first one wins.
static void write_ticket(sd_gains *gains, float value) {
    uint32_t ticket = sd_whole(value);
    if (gains->hold_left_ms) {
        if (ticket == gains->ticket) gains->hold_left_ms = SD_HOLD_TIMEOUT_MS;
    } else if (ticket >= TURNS && ticket % TURNS == next_turn(gains)) {
        open_hold(gains, ticket);
    }
}

static void write_held(sd_gains *gains, uint8_t index, float value) {
    gains->hold_left_ms = SD_HOLD_TIMEOUT_MS;
    if (index == SD_HOLD) {
        if (value != 0) return;
        if (!gains->trial_left_ms) gains->before_trial = gains->live.flown;
        fly(gains, &gains->staged, (uint32_t)ceilf(gains->staged_trial_s * 1000));
    } else if (allows(index, value)) {
        if (index == SD_TRIAL) gains->staged_trial_s = value;
        else put(&gains->staged, index, value);
    }
}

static void write_live(sd_gains *gains, uint8_t index, float value) {
    if (index == SD_TRIAL) {
        if (value == REVERT && gains->trial_left_ms) fly(gains, &gains->before_trial, 0);
        if (value == 0) gains->trial_left_ms = 0;
    } else if (allows(index, value)) {
        put(&gains->live.flown, index, value);
        gains->changed = true;
    }
}

void sd_gains_write(sd_gains *gains, uint8_t index, float value, bool staged_only) {
    if (index == SD_LOSS) {
        if (!allows(index, value) || value == gains->live.loss_s) return;
        gains->live.loss_s = value;
        gains->changed = true;
    } else if (index == SD_TICKET) {
        write_ticket(gains, value);
    } else if (gains->hold_left_ms) {
        write_held(gains, index, value);
    } else if (index == SD_HOLD) {
        if (value == 1) open_hold(gains, TURNS + next_turn(gains));
    } else if (!staged_only) {
        write_live(gains, index, value);
    }
}

static bool runs_out(uint32_t *left_ms, uint32_t ms) {
    bool running = *left_ms > 0;
    *left_ms = *left_ms > ms ? *left_ms - ms : 0;
    return running && *left_ms == 0;
}

bool sd_gains_age(sd_gains *gains, uint32_t ms) {
    runs_out(&gains->hold_left_ms, ms);
    if (!runs_out(&gains->trial_left_ms, ms)) return false;
    fly(gains, &gains->before_trial, 0);
    return true;
}
