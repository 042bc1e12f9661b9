#include "sd_laws.h"

enum { SIGN, CONSTANT, DECAYING, ERROR_FED };  // the values of SMC_LAYER

#define TINY 1e-30f                  // keeps 0/0 away
#define SMALLEST_STEP 1.7453293e-3f  // 0.1 deg, so that noise is not taken for a failure to follow

// 1 - exp(-x), without the cancellation at small x. avr-libc has no expm1.
static float faded(float x) {
    if (x > 0.1f) return 1 - expf(-x);
    return x * (1 - x / 2 * (1 - x / 3 * (1 - x / 4 * (1 - x / 5))));
}

// `gain` is kp, ki and kd. Under anti-windup, the integral does not grow towards `shortfall`.
static float combine(const float *gain, sd_pid_memory *memory, float error, float slope,
                     float retained, float shortfall) {
    memory->derivative = slope + (memory->derivative - slope) * retained;
    float integral = gain[SD_KI] == 0 ? 0 : memory->integral;
    float growth = gain[SD_KI] * error * SD_DT;
    bool winding_up = SD_ANTI_WINDUP && growth * shortfall > 0;
    memory->integral = winding_up ? integral : integral + growth;
    return gain[SD_KP] * error + integral + gain[SD_KD] * memory->derivative;
}

static float pid(const float *gain, const sd_terms *terms, sd_memory *memory,
                 const sd_channel *channel, float shortfall) {
    float ahead = memory->target_lag + channel->target_change;
    float passed = ahead * terms->prefilter_passed;
    memory->target_lag = ahead - passed;
    float error = channel->error - memory->target_lag;
    float slope = (SD_DERIVATIVE_ON_ERROR ? passed / SD_DT : 0) - channel->rate;
    return combine(gain, &memory->pid, error, slope, SD_DERIVATIVE_RETAINED, shortfall);
}

#if SD_HAS_RATE || SD_HAS_CASCADE
float sd_rate_command(const float *gain, sd_memory *memory, float target, float body_rate,
                      float shortfall) {
    sd_rate_memory *loop = &memory->of.rate;
    float change = SD_DERIVATIVE_ON_ERROR ? target - loop->last_target : 0;
    float slope = memory->begun ? (change - (body_rate - loop->last_rate)) * (1 / SD_DT) : 0;
    memory->begun = true;
    loop->last_rate = body_rate;
    loop->last_target = target;
    return combine(gain + SD_RATE_KP, &loop->pid, target - body_rate, slope, SD_DERIVATIVE_RETAINED,
                   shortfall);
}
#endif

#if SD_HAS_CASCADE
float sd_cascade_command(const float *gain, const sd_terms *terms, sd_memory *memory,
                         const sd_channel *channel, float body_rate) {
    float *cut = &memory->of.rate.cut_rate, most = gain[SD_RATE_MAX] * (SD_PI / 180);
    float wanted = pid(gain, terms, memory, channel, *cut != 0 ? *cut : channel->shortfall);
    float target = sd_clip(wanted, -most, most);
    *cut = wanted - target;
    return sd_rate_command(gain, memory, target, body_rate, channel->shortfall);
}
#endif

#if SD_HAS_SMC
static float sliding_mode(const float *gain, sd_memory *memory, const sd_channel *channel) {
    if (channel->target_change != 0) memory->of.target_age = 0;
    float age = memory->of.target_age++ * SD_DT;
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
#endif

#if SD_HAS_MRAC
// Steps the reference model and the MIT rule. Returns theta.
static float adapt(const float *gain, const sd_terms *terms, sd_memory *memory,
                   const sd_channel *channel) {
    sd_mrac_memory *model = &memory->of.mrac;
    const float *step = terms->model_step;
    float change = memory->begun ? channel->target_change : channel->error;
    memory->begun = true;
    float lag = model->model_error + change, rate = model->model_rate;
    bool jumped = fabsf(change) > 0.5f * fabsf(lag);
    model->travel = jumped ? lag : model->travel + change;
    model->span = fmaxf(jumped ? 0 : model->span, fabsf(model->travel));
    model->model_error = lag + (step[0] * lag + step[1] * rate);
    model->model_rate = rate + (step[2] * lag + step[3] * rate);

    float ahead = lag - channel->error;
    float size = fmaxf(fmaxf(model->span, fabsf(ahead)), SMALLEST_STEP);
    float growth = -gain[SD_MR_GAMMA] * SD_DT * (ahead / size) * ((model->travel - lag) / size);
    if (channel->shortfall != 0) growth = fminf(growth, 0);

    // Bounding what was learned, and not theta itself, keeps a small growth from being rounded off.
    float start = gain[SD_MR_TH0], least = gain[SD_MR_THMIN] - start;
    float learned = fminf(fmaxf(model->learned, least), gain[SD_MR_THMAX] - start);
    model->learned = learned + growth;
    return model->theta = start + learned;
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
#endif

void sd_law_prepare(uint8_t law, const float *gain, sd_terms *terms) {
    bool filtered = law == SD_PID && gain[SD_PREFILT] > 0;
    terms->prefilter_passed = filtered ? faded(SD_DT / gain[SD_PREFILT]) : 1;
#if SD_HAS_MRAC
    if (law == SD_MRAC) prepare_model(gain, terms->model_step);
#endif
}

float sd_law_command(uint8_t law, const float *gain, const sd_terms *terms, sd_memory *memory,
                     const sd_channel *channel) {
    float theta = 1;
#if SD_HAS_SMC
    if (law == SD_SMC) return sliding_mode(gain, memory, channel);
#endif
#if SD_HAS_MRAC
    if (law == SD_MRAC) theta = adapt(gain, terms, memory, channel);
#endif
    if (SD_IS_QUATERNION(law))
        return combine(gain, &memory->pid, channel->error, -channel->rate, 0, channel->shortfall);
    return theta * pid(gain, terms, memory, channel, channel->shortfall);
}
