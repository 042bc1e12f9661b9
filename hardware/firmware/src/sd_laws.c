#include "sd_laws.h"

enum { SIGN, CONSTANT, DECAYING, ERROR_FED };  // the values of SMC_LAYER

#define TINY 1e-30f                  // keeps 0/0 away
#define SMALLEST_STEP 1.7453293e-3f  // 0.1 deg, so that noise is not taken for a failure to follow

// 1 - exp(-x), without the cancellation at small x. avr-libc has no expm1.
static float faded(float x) {
    if (x > 0.1f) return 1 - expf(-x);
    return x * (1 - x / 2 * (1 - x / 3 * (1 - x / 4 * (1 - x / 5))));
}

static float pid(const float *gain, const sd_terms *terms, sd_memory *memory,
                 const sd_channel *channel) {
    float ahead = memory->target_lag + channel->target_change;
    float passed = ahead * terms->prefilter_passed;
    memory->target_lag = ahead - passed;
    float error = channel->error - memory->target_lag;

    float slope = (SD_DERIVATIVE_ON_ERROR ? passed / SD_DT : 0) - channel->rate;
    memory->derivative = slope + (memory->derivative - slope) * SD_DERIVATIVE_RETAINED;

    float integral = gain[SD_KI] == 0 ? 0 : memory->integral;
    float growth = gain[SD_KI] * error * SD_DT;
    bool winding_up = SD_ANTI_WINDUP && growth * channel->shortfall > 0;
    memory->integral = winding_up ? integral : integral + growth;
    return gain[SD_KP] * error + integral + gain[SD_KD] * memory->derivative;
}

static float sliding_mode(const float *gain, sd_memory *memory, const sd_channel *channel) {
    if (channel->target_change != 0) memory->target_age = 0;
    float age = memory->target_age++ * SD_DT;
    uint8_t layer = (uint8_t)gain[SD_SMC_LAYER];

    float narrowing = 0;
    if (layer == DECAYING) narrowing = gain[SD_SMC_DECAY] * age;
    if (layer == ERROR_FED) narrowing = gain[SD_SMC_P] / (fabsf(channel->error) + TINY);
    float width = expf(-sd_clip(narrowing, 0, 60));
    float epsilon = layer == SIGN ? 0 : gain[SD_SMC_EPS];

    float surface = gain[SD_SMC_LAMBDA] * channel->error - channel->rate;
    float pull = surface / (fabsf(surface) + epsilon * width + TINY);
    if (layer == ERROR_FED) pull *= width;
    return gain[SD_SMC_J] * (gain[SD_SMC_K] * pull - gain[SD_SMC_LAMBDA] * channel->rate);
}

// Steps the reference model and the MIT rule. Returns theta.
static float adapt(const float *gain, const sd_terms *terms, sd_memory *memory,
                   const sd_channel *channel) {
    const float *step = terms->model_step;
    float change = memory->begun ? channel->target_change : channel->error;
    memory->begun = true;
    float lag = memory->model_error + change, rate = memory->model_rate;
    bool jumped = fabsf(change) > 0.5f * fabsf(lag);
    memory->travel = jumped ? lag : memory->travel + change;
    memory->span = fmaxf(jumped ? 0 : memory->span, fabsf(memory->travel));
    memory->model_error = lag + (step[0] * lag + step[1] * rate);
    memory->model_rate = rate + (step[2] * lag + step[3] * rate);

    float ahead = lag - channel->error;
    float size = fmaxf(fmaxf(memory->span, fabsf(ahead)), SMALLEST_STEP);
    float growth = -gain[SD_MR_GAMMA] * SD_DT * (ahead / size) * ((memory->travel - lag) / size);
    if (channel->shortfall != 0) growth = fminf(growth, 0);

    // Bounding what was learned, and not theta itself, keeps a small growth from being rounded off.
    float start = gain[SD_MR_TH0], least = gain[SD_MR_THMIN] - start;
    float learned = fminf(fmaxf(memory->learned, least), gain[SD_MR_THMAX] - start);
    memory->learned = learned + growth;
    return memory->theta = start + learned;
}

static void prepare_model(const float *gain, float step[4]) {
    float fading = 4 / gain[SD_MR_SETTLE];
    float ringing = fading * SD_PI / -logf(gain[SD_MR_OVER] / 100);
    float lost = faded(fading * SD_DT), half = sinf(ringing * SD_DT / 2);
    float cosine = -lost - (1 - lost) * 2 * half * half;
    float sine = (1 - lost) * sinf(ringing * SD_DT) / ringing;
    step[0] = cosine + fading * sine;
    step[1] = -sine;
    step[2] = (fading * fading + ringing * ringing) * sine;
    step[3] = cosine - fading * sine;
}

void sd_law_prepare(uint8_t law, const float *gain, sd_terms *terms) {
    bool filtered = law == SD_PID && gain[SD_PREFILT] > 0;
    terms->prefilter_passed = filtered ? faded(SD_DT / gain[SD_PREFILT]) : 1;
    if (law == SD_MRAC) prepare_model(gain, terms->model_step);
}

float sd_law_command(uint8_t law, const float *gain, const sd_terms *terms, sd_memory *memory,
                     const sd_channel *channel) {
    if (law == SD_SMC) return sliding_mode(gain, memory, channel);
    float theta = law == SD_MRAC ? adapt(gain, terms, memory, channel) : 1;
    return theta * pid(gain, terms, memory, channel);
}
