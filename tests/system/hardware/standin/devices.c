/* Questions about the system, its cards and their pins. */
#include "standin.h"

#define ARGUMENTS(last) va_list arguments; va_start(arguments, last)
#define ANSWER(type, value) (*va_arg(arguments, type *) = (value), 0)

static const double RANGES_V[] = {-1, 1, -2, 2, -5, 5, -10, 10};

double covering_range_v(double volts) {
    for (int index = 1; index < 8; index += 2)
        if (volts <= RANGES_V[index]) return RANGES_V[index];
    return 0;
}

int find_card(const char *name, size_t length) {
    for (int index = 0; index < state->card_count; index++)
        if (strlen(state->cards[index].name) == length && !strncasecmp(name, state->cards[index].name, length))
            return index;
    return fail(-200220, "No such device.");
}

int has_mode(const Card *card, int channel, int terminal) {
    if (terminal == DIFFERENTIAL) return card->simultaneous || channel / card->pairs_in_a_run % 2 == 0;
    return !card->simultaneous && (terminal == RSE || terminal == NRSE);
}

/* Asked with size 0, a getter says how much room it needs. */
int32_t give(const void *values, size_t count, size_t item_bytes, va_list arguments) {
    void *room = va_arg(arguments, void *);
    uint32_t size = va_arg(arguments, uint32_t);
    if (!size) return count;
    if (size < count) return breach(-200228, "The buffer is too small.");
    memcpy(room, values, count * item_bytes);
    return 0;
}

static int32_t give_pins(const Card *card, const char *kind, int count, va_list arguments) {
    char text[2048] = "";
    for (int pin = 0; pin < count; pin++)
        sprintf(text + strlen(text), "%s%s/%s%d", pin ? ", " : "", card->name, kind, pin);
    return give(text, strlen(text) + 1, 1, arguments);
}

API int32_t DAQmxGetSystemInfoAttribute(int32_t attribute, ...) {
    ARGUMENTS(attribute);
    attach();
    if (attribute != 0x193B) return ANSWER(uint32_t, attribute == 0x1272 ? 24 : 0);
    char text[512] = "";
    for (int index = 0; index < state->card_count; index++)
        sprintf(text + strlen(text), "%s%s", index ? ", " : "", state->cards[index].name);
    return give(text, strlen(text) + 1, 1, arguments);
}

API int32_t DAQmxGetDeviceAttribute(const char *name, int32_t attribute, ...) {
    ARGUMENTS(attribute);
    int index = find_card(name, strlen(name));
    TRY(index);
    const Card *card = &state->cards[index];
    if (card->unplugged) return fail(-88705, "The device is not present.");
    const int32_t modes[] = {10178, 10123, SINGLE_POINT};
    const double reach_v[] = {-card->reach_v, card->reach_v};
    switch (attribute) {
    case 0x0631: return give(card->product, strlen(card->product) + 1, 1, arguments);
    case 0x29B7: if (!*card->module_of) break; return give(card->module_of, strlen(card->module_of) + 1, 1, arguments);
    case 0x22CA: return ANSWER(uint32_t, card->simulated);
    case 0x231E: return give_pins(card, "ai", card->inputs, arguments);
    case 0x231F: return give_pins(card, "ao", card->outputs, arguments);
    }
    if (card->inputs) switch (attribute) {
        case 0x298C: case 0x298D: return ANSWER(double, card->max_input_hz);
        case 0x298F: return ANSWER(uint32_t, card->simultaneous);
        case 0x2990: return give(RANGES_V, 8, sizeof(double), arguments);
        case 0x2FDC: return give(modes, card->hardware_timed ? 3 : 2, sizeof *modes, arguments);
    }
    if (card->outputs) switch (attribute) {
        case 0x2997: return ANSWER(double, card->max_output_hz);
        case 0x299B: return give(reach_v, 2, sizeof(double), arguments);
        case 0x2FDD: return give(modes, card->hardware_timed && card->untimed_outputs != 1 ? 3 : 2, sizeof *modes, arguments);
    }
    return fail(-200197, "The device does not support this property.");
}

API int32_t DAQmxGetPhysicalChanAttribute(const char *pin, int32_t attribute, ...) {
    ARGUMENTS(attribute);
    const char *slash = strchr(pin, '/');
    int index = find_card(pin, slash - pin), channel = atoi(slash + 3);
    TRY(index);
    if (attribute != 0x2342) return fail(-200197, "The device does not support this property.");
    const Card *card = &state->cards[index];
    return ANSWER(int32_t, 3 * has_mode(card, channel, RSE) + 4 * has_mode(card, channel, DIFFERENTIAL));
}
