/* Elision's packets. docs/link/packet-format.md has the notation, and explains the search.
 *
 * SPDX-License-Identifier: MIT
 */
#include "elision_packet.h"

#include <stdbool.h>

#ifdef __AVR__
/* There, constants would be copied into the little memory that there is. */
#include <avr/pgmspace.h>
#define IN_FLASH PROGMEM
#define LOOK_UP(table, index) pgm_read_byte(&(table)[index])
/* GCC for AVR misjudges which functions are smaller when they are inlined. */
#define APART __attribute__((noinline))
#define IS_TINY 1
#else
#define IN_FLASH
#define LOOK_UP(table, index) ((table)[index])
#define APART
#define IS_TINY 0
#endif

enum {
  kDelimiter = 0,
  kMaxFrame = 255,
  kMaxChecks = ELISION_MAX_PARITY + 1,
  kMaxReplaced = ELISION_MAX_PARITY / 2,
  /* The most errors whose places one search tries. Each takes 70 bytes of an AVR's stack. */
  kMaxWindows = IS_TINY ? 2 : 8,
  /* A frame that seems intact is taken on this many checks and its key. More only take time. */
  kIntactChecks = 5,
  /* The units of work that a byte costs beside one for each check that it enters. */
  kWorkOfAByte = 8
};

/* ---- GF(256). A logarithm is taken modulo 255, so ~x negates it and 255 means 0. ---- */

/* alpha^k, where alpha^8 = alpha^4 + alpha^3 + alpha^2 + 1. */
static const uint8_t kPowers[256] IN_FLASH = {
    1,   2,   4,   8,   16,  32,  64,  128, 29,  58,  116, 232, 205, 135, 19,  38,  76,  152, 45,
    90,  180, 117, 234, 201, 143, 3,   6,   12,  24,  48,  96,  192, 157, 39,  78,  156, 37,  74,
    148, 53,  106, 212, 181, 119, 238, 193, 159, 35,  70,  140, 5,   10,  20,  40,  80,  160, 93,
    186, 105, 210, 185, 111, 222, 161, 95,  190, 97,  194, 153, 47,  94,  188, 101, 202, 137, 15,
    30,  60,  120, 240, 253, 231, 211, 187, 107, 214, 177, 127, 254, 225, 223, 163, 91,  182, 113,
    226, 217, 175, 67,  134, 17,  34,  68,  136, 13,  26,  52,  104, 208, 189, 103, 206, 129, 31,
    62,  124, 248, 237, 199, 147, 59,  118, 236, 197, 151, 51,  102, 204, 133, 23,  46,  92,  184,
    109, 218, 169, 79,  158, 33,  66,  132, 21,  42,  84,  168, 77,  154, 41,  82,  164, 85,  170,
    73,  146, 57,  114, 228, 213, 183, 115, 230, 209, 191, 99,  198, 145, 63,  126, 252, 229, 215,
    179, 123, 246, 241, 255, 227, 219, 171, 75,  150, 49,  98,  196, 149, 55,  110, 220, 165, 87,
    174, 65,  130, 25,  50,  100, 200, 141, 7,   14,  28,  56,  112, 224, 221, 167, 83,  166, 81,
    162, 89,  178, 121, 242, 249, 239, 195, 155, 43,  86,  172, 69,  138, 9,   18,  36,  72,  144,
    61,  122, 244, 245, 247, 243, 251, 235, 203, 139, 11,  22,  44,  88,  176, 125, 250, 233, 207,
    131, 27,  54,  108, 216, 173, 71,  142, 1};

/* The logarithm of k, for k above 0. */
static const uint8_t kLogarithms[256] IN_FLASH = {
    0,   0,   1,   25,  2,   50,  26,  198, 3,   223, 51,  238, 27,  104, 199, 75,  4,   100, 224,
    14,  52,  141, 239, 129, 28,  193, 105, 248, 200, 8,   76,  113, 5,   138, 101, 47,  225, 36,
    15,  33,  53,  147, 142, 218, 240, 18,  130, 69,  29,  181, 194, 125, 106, 39,  249, 185, 201,
    154, 9,   120, 77,  228, 114, 166, 6,   191, 139, 98,  102, 221, 48,  253, 226, 152, 37,  179,
    16,  145, 34,  136, 54,  208, 148, 206, 143, 150, 219, 189, 241, 210, 19,  92,  131, 56,  70,
    64,  30,  66,  182, 163, 195, 72,  126, 110, 107, 58,  40,  84,  250, 133, 186, 61,  202, 94,
    155, 159, 10,  21,  121, 43,  78,  212, 229, 172, 115, 243, 167, 87,  7,   112, 192, 247, 140,
    128, 99,  13,  103, 74,  222, 237, 49,  197, 254, 24,  227, 165, 153, 119, 38,  184, 180, 124,
    17,  68,  146, 217, 35,  32,  137, 46,  55,  63,  209, 91,  149, 188, 207, 205, 144, 135, 151,
    178, 220, 252, 190, 97,  242, 86,  211, 171, 20,  42,  93,  158, 132, 60,  57,  83,  71,  109,
    65,  162, 31,  45,  67,  216, 183, 123, 164, 118, 196, 23,  73,  236, 127, 12,  111, 246, 108,
    161, 59,  82,  41,  157, 85,  170, 251, 96,  134, 177, 187, 204, 62,  90,  203, 89,  95,  176,
    156, 169, 160, 81,  11,  245, 22,  235, 122, 117, 44,  215, 79,  174, 213, 233, 230, 231, 173,
    232, 116, 214, 244, 234, 168, 80,  88,  175};

/* The logarithm of (1 + alpha)(1 + alpha^2)...(1 + alpha^k). */
static const uint8_t kLogFactorials[255] IN_FLASH = {
    0,   25,  75,  43,  143, 26,  217, 74,  19,  139, 160, 150, 22,  121, 90,  123, 13,  81,  66,
    158, 200, 210, 190, 131, 130, 131, 74,  178, 116, 42,  108, 153, 188, 203, 84,  116, 86,  10,
    194, 45,  129, 31,  51,  172, 132, 163, 45,  146, 144, 86,  88,  71,  212, 104, 57,  120, 251,
    79,  186, 13,  145, 76,  166, 221, 36,  198, 228, 189, 206, 81,  145, 254, 194, 175, 23,  222,
    80,  53,  10,  184, 97,  2,   61,  118, 158, 73,  60,  227, 147, 95,  157, 111, 130, 33,  235,
    156, 152, 87,  226, 239, 243, 35,  1,   75,  102, 95,  134, 192, 98,  169, 40,  31,  38,  114,
    25,  13,  227, 94,  3,   156, 165, 208, 70,  253, 178, 117, 227, 239, 124, 108, 177, 233, 38,
    33,  210, 99,  133, 179, 184, 27,  155, 207, 170, 65,  200, 216, 178, 231, 182, 115, 3,   181,
    152, 16,  217, 121, 35,  76,  169, 69,  150, 3,   68,  250, 113, 85,  199, 31,  111, 12,  97,
    53,  27,  4,   83,  171, 11,  145, 41,  78,  202, 231, 139, 7,   45,  39,  100, 49,  198, 162,
    4,   10,  2,   30,  155, 227, 250, 44,  70,  145, 153, 52,  146, 235, 167, 119, 12,  217, 16,
    107, 93,  9,   87,  65,  181, 225, 37,  183, 70,  4,   1,   103, 85,  88,  102, 138, 35,  200,
    22,  194, 170, 145, 63,  21,  10,  32,  105, 72,  123, 252, 15,  225, 56,  171, 150, 161, 17,
    209, 59,  244, 122, 218, 183, 231, 0};

static uint8_t power(uint8_t exponent) { return LOOK_UP(kPowers, exponent); }

static uint8_t logarithm(uint8_t value) { return LOOK_UP(kLogarithms, value); }

static uint8_t log_factorial(uint8_t k) { return LOOK_UP(kLogFactorials, k); }

static uint8_t negated(uint8_t exponent) { return (uint8_t)~exponent; }

static uint8_t add_exponents(uint8_t a, uint8_t b) {
  const uint8_t sum = (uint8_t)(a + b);
  return sum < a ? (uint8_t)(sum + 1) : sum;
}

static uint8_t halved(uint8_t exponent) { return (uint8_t)(exponent >> 1 | exponent << 7); }

/* Reduces a number below 2^16 modulo 255. */
APART static uint8_t reduced(unsigned exponent) {
  return add_exponents((uint8_t)(exponent >> 8), (uint8_t)exponent);
}

/* Returns value * alpha^exponent. */
static uint8_t scaled(uint8_t value, uint8_t exponent) {
  return value ? power(add_exponents(logarithm(value), exponent)) : 0;
}

static uint8_t product(uint8_t a, uint8_t b) { return b ? scaled(a, logarithm(b)) : 0; }

/* ---- The Reed-Solomon code. Check j is the sum of weight(i) * byte(i) * alpha^(i j). ---- */

/* The weight is the inverse of alpha^i times the product of all alpha^i + alpha^k for other k. */
static uint8_t log_weight(uint8_t length, uint8_t position) {
  const uint8_t slope = add_exponents(halved((uint8_t)(position + 1)), negated(length));
  const uint8_t before = negated(log_factorial(position));
  const uint8_t after = negated(log_factorial((uint8_t)(length - 1 - position)));
  return reduced((unsigned)slope * position + before + after);
}

static void clear(uint8_t* bytes, uint8_t count) {
  while (count--) *bytes++ = 0;
}

static bool contains(const uint8_t* bytes, uint8_t count, uint8_t value) {
  uint8_t matches = 0;
  while (count--) matches |= *bytes++ == value;
  return matches;
}

/* Adds a byte's terms to one or more checks. `weight` is the logarithm of its weight in the first.
 */
APART static void add_byte(uint8_t* checks, uint8_t count, uint8_t value, uint8_t position,
                           uint8_t weight) {
  if (!value) return;
  uint8_t exponent = add_exponents(logarithm(value), weight);
  do {
    *checks++ ^= power(exponent);
    exponent = add_exponents(exponent, position);
  } while (--count);
}

/* Replaces the checks by the terms at these positions that add up to them. This is the method of
 * Bjorck and Pereyra for a Vandermonde system. */
static void solve(uint8_t* checks, const uint8_t* positions, uint8_t count) {
  uint8_t* const end = checks + count;
  uint8_t* first = checks;
  for (const uint8_t* position = positions; first != end; ++first, ++position) {
    for (uint8_t* check = end - 1; check != first; --check) *check ^= scaled(check[-1], *position);
  }
  while (count-- > 1) {
    const uint8_t* position = positions;
    for (uint8_t* check = checks + count; check != end; ++check, ++position) {
      const uint8_t divisor = power(position[count]) ^ power(*position);
      *check = scaled(*check, negated(logarithm(divisor)));
      check[-1] ^= *check;
    }
  }
}

/* ---- The mask, which the candidates for the key follow ---- */

/* After these steps, each byte depends on the whole seed. */
enum { kMaskMultiplier = 228, kMaskWarmUp = 8 };

/* Marsaglia's multiply-with-carry generator in base 256. Its state is three digits and a carry. */
static uint8_t next_mask(uint8_t* state) {
  const unsigned sum = kMaskMultiplier * (unsigned)state[0] + state[3];
  state[0] = state[1];
  state[1] = state[2];
  state[2] = (uint8_t)sum;
  state[3] = (uint8_t)(sum >> 8);
  return (uint8_t)sum;
}

APART static void seed_mask(uint8_t* state, uint8_t length, uint8_t parity) {
  state[0] = length;
  state[1] = parity;
  state[2] = ELISION_PACKET_FORMAT;
  state[3] = 0;
  for (uint8_t left = kMaskWarmUp; left; --left) next_mask(state);
}

APART static bool is_parity(uint8_t parity) {
  return parity >= ELISION_MIN_PARITY && parity <= ELISION_MAX_PARITY;
}

/* ---- Sending ---- */

int elision_encoder_next(elision_encoder* encoder) {
  const uint8_t position = encoder->position;
  if (position == encoder->length) {
    encoder->position = encoder->length = 0;
    return position ? kDelimiter : ELISION_NOTHING;
  }
  const uint8_t size = encoder->payload_size;
  const uint8_t value =
      position < size ? encoder->payload[position] : encoder->parity[position - size];
  ++encoder->position;
  return value ^ encoder->key ^ next_mask(encoder->mask);
}

static void compute_parity(elision_encoder* encoder) {
  const uint8_t size = encoder->payload_size;
  const uint8_t length = encoder->length;
  const uint8_t count = (uint8_t)(length - size);
  uint8_t* checks = encoder->parity;
  uint8_t positions[kMaxChecks];
  for (uint8_t k = 0; k < count; ++k) {
    checks[k] = 0;
    positions[k] = (uint8_t)(size + k);
  }
  for (uint8_t i = 0; i < size; ++i) {
    add_byte(checks, count, encoder->payload[i], i, log_weight(length, i));
  }
  solve(checks, positions, count);
  for (uint8_t i = size; i < length; ++i, ++checks) {
    *checks = scaled(*checks, negated(log_weight(length, i)));
  }
}

/* Runs through the masked word, and returns the first candidate that it lacks. */
static uint8_t choose_key(elision_encoder* encoder) {
  uint8_t is_taken[256 / 8];
  clear(is_taken, sizeof is_taken);
  const uint8_t* next = encoder->payload;
  for (uint8_t i = 0; i < encoder->length; ++i) {
    if (i == encoder->payload_size) next = encoder->parity;
    const uint8_t value = *next++ ^ next_mask(encoder->mask);
    /* The first eight powers are the single bits. */
    is_taken[value / 8] |= power(value % 8);
  }
  for (;;) {
    const uint8_t key = next_mask(encoder->mask);
    if (!(is_taken[key / 8] & power(key % 8))) return key;
  }
}

int elision_encoder_start(elision_encoder* encoder, const uint8_t* payload, size_t size,
                          uint8_t parity) {
  encoder->position = encoder->length = 0;
  if (size > ELISION_MAX_PAYLOAD || !is_parity(parity)) return ELISION_BAD_ARGUMENT;
  const uint8_t length = (uint8_t)((int)size + parity + 1);
  encoder->payload = payload;
  encoder->payload_size = (uint8_t)size;
  encoder->length = length;
  compute_parity(encoder);
  seed_mask(encoder->mask, length, parity);
  encoder->key = choose_key(encoder);
  seed_mask(encoder->mask, length, parity);
  return length + 1;
}

int elision_encode(const uint8_t* payload, size_t size, uint8_t parity, uint8_t* packet,
                   size_t capacity) {
  elision_encoder encoder;
  const int packet_size = elision_encoder_start(&encoder, payload, size, parity);
  if (packet_size < 0 || (size_t)packet_size > capacity) return ELISION_BAD_ARGUMENT;
  for (int i = 0; i < packet_size; ++i) packet[i] = (uint8_t)elision_encoder_next(&encoder);
  return packet_size;
}

/* ---- Trying the places of the errors ---- */

/* A stretch of the sent word that is erased, since it is guessed to hold an error. */
typedef struct {
  uint8_t start;
  uint8_t end;
  uint8_t position_sum; /* modulo 255 */
  int8_t shift;         /* how much earlier the bytes after it stand in the frame */
} Window;

typedef struct Search Search;
struct Search {
  uint32_t work;
  uint8_t mask[4];
  const uint8_t* frame;
  uint8_t* word;
  uint8_t frame_size;
  uint8_t length;
  uint8_t parity;
  int8_t last_shift;
  uint8_t test_checks; /* the checks that the windows must leave */
  uint8_t slack;       /* the further checks, which may widen them */
  elision_errors errors;
  elision_errors left; /* the errors that have no window yet */
  /* With all windows placed, returns whether they lead to the packet. */
  bool (*accept)(Search* search, const uint8_t* test_checks);
  Window* newest;
  Window windows[kMaxWindows + 1]; /* The first is empty. */
  uint8_t checks[kMaxChecks];
  elision_errors explanation; /* `errors`, less what a packet turned out not to have */
};

APART static bool spend(Search* search, unsigned work) {
  if (search->work < work) {
    search->work = 0;
    return false;
  }
  search->work -= work;
  return true;
}

APART static uint8_t received(const Search* search, uint8_t position, int8_t shift) {
  /* Where this wraps around, the byte is an erased one, and any value serves. */
  const uint8_t index = (uint8_t)(position - shift);
  return index < search->frame_size ? search->frame[index] : 0;
}

/* Computes the word's checks from 0 to `last`. */
static void check_word(Search* search, uint8_t* restrict checks, uint8_t last) {
  const uint8_t length = search->length;
  const uint8_t* restrict word = search->word;
  const uint8_t count = (uint8_t)(last + 1);
  spend(search, (unsigned)length * (uint8_t)(count + kWorkOfAByte));
  clear(checks, count);
  seed_mask(search->mask, length, search->parity);
  for (uint8_t i = 0; i < length; ++i) {
    add_byte(checks, count, word[i] ^ next_mask(search->mask), i, log_weight(length, i));
  }
}

static void unmask(uint8_t* restrict word, uint8_t length, uint8_t key, uint8_t* restrict mask) {
  while (length--) *word++ ^= (uint8_t)(key ^ next_mask(mask));
}

/* Unmasks the word, if it passes the checks from 1 to `last` and has an encoder's key. */
static bool open_word(Search* search, uint8_t last) {
  uint8_t* word = search->word;
  const uint8_t length = search->length;
  check_word(search, search->checks, last);
  for (; last; --last) {
    if (search->checks[last]) return false;
  }
  const uint8_t key = scaled(search->checks[0], reduced(length * (length - 1U) / 2));
  /* An encoder passes over just those candidates that would leave a zero. */
  uint8_t change;
  do {
    change = key ^ next_mask(search->mask);
    if (contains(word, length, change) != (change != 0)) return false;
  } while (change);
  seed_mask(search->mask, length, search->parity);
  unmask(word, length, key, search->mask);
  return true;
}

/* Makes the word of the frame as the windows say, and lists their positions. Returns how many. */
static uint8_t align(Search* search, uint8_t* positions) {
  const Window* window = search->windows;
  uint8_t count = 0;
  for (uint8_t i = 0; i < search->length; ++i) {
    while (window != search->newest && i >= window[1].start) ++window;
    search->word[i] = received(search, i, window->shift);
    if (i < window->end) positions[count++] = i;
  }
  return count;
}

/* Gives the word the bytes at these positions that make it pass as many checks. */
static void fill_in(Search* search, const uint8_t* positions, uint8_t count) {
  check_word(search, search->checks, count);
  uint8_t* terms = search->checks + 1;
  solve(terms, positions, count);
  while (count--) {
    const uint8_t i = *positions++;
    const uint8_t weight = add_exponents(log_weight(search->length, i), i);
    search->word[i] ^= scaled(*terms++, negated(weight));
  }
}

/* Returns what the first check gains when a byte moves from its place by the frame's end to where
 * the windows up to `last` put it. */
static inline uint8_t term_of_move(const Search* search, const Window* last, uint8_t position) {
  const uint8_t moved = received(search, position, last->shift);
  const uint8_t change = moved ^ received(search, position, search->last_shift);
  unsigned weight = log_weight(search->length, position) + (unsigned)position;
  for (const Window* window = last; window != search->windows; --window) {
    weight += log_factorial((uint8_t)(position - window->start));
    weight += negated(log_factorial((uint8_t)(position - window->end)));
    weight += window->position_sum;
  }
  return scaled(change, reduced(weight));
}

/* Sets `to` to the checks that remain when a window is erased, and returns how many they are. */
static uint8_t erase_window(Window* window, const uint8_t* checks, uint8_t count, uint8_t* to) {
  window->position_sum = 0;
  for (uint8_t j = 0; j < count; ++j) to[j] = checks[j];
  for (uint8_t i = window->start; i < window->end; ++i) {
    --count;
    for (uint8_t j = 0; j < count; ++j) to[j] = scaled(to[j], i) ^ to[j + 1];
    window->position_sum = add_exponents(window->position_sum, i);
  }
  return count;
}

/* Does what `slide` does for a last window of at most one byte, when no byte is to be located.
 * Nearly all the time of a long search goes here, and this keeps the checks in registers. */
static bool slide_quickly(Search* search, const uint8_t* checks, uint8_t count, uint8_t width) {
  Window* const window = search->newest;
  const Window* const earlier = window - 1;
  uint8_t first = checks[0];
  uint8_t second = count > 1 ? checks[1] : 0;
  uint8_t third = count > 2 ? checks[2] : 0;
  if (earlier->end == search->length) width = 0;
  const uint8_t last_start = (uint8_t)(search->length - width);
  if (!spend(search, (last_start + 1U - earlier->end) * (count + kWorkOfAByte))) return false;
  for (uint8_t position = earlier->end;; ++position) {
    if (width ? scaled(first, position) == second : !first) {
      const uint8_t test_checks[] = {0, width ? scaled(second, position) ^ third : second};
      window->start = position;
      window->end = (uint8_t)(position + width);
      if (search->accept(search, test_checks)) return true;
    }
    if (position == last_start) return false;
    const uint8_t term = term_of_move(search, earlier, position);
    first ^= term;
    second ^= scaled(term, position);
    third ^= scaled(term, add_exponents(position, position));
  }
}

static bool place_rest(Search* search, const uint8_t* checks, uint8_t count);

/* Slides a new window along the word. Its error takes `width` bytes and shifts the rest by `step`.
 *
 * The checks are those of a word whose bytes beyond the windows are aligned with the frame's end.
 * Each byte that the window passes is moved. Slack widens the window, which can then take longer
 * strides. That saves nothing for the last one, as it has to move every byte all the same. */
static bool slide(Search* search, const uint8_t* earlier_checks, uint8_t count, uint8_t width,
                  int8_t step) {
  uint8_t checks[ELISION_MAX_PARITY];
  Window* const earlier = search->newest;
  count = erase_window(earlier, earlier_checks, count, checks);
  const uint8_t later = (uint8_t)(search->left.runs + search->left.added + search->left.replaced);
  uint8_t slack = later ? search->slack : 0;
  if (kMaxWindows > 2 && later > 1) slack = (uint8_t)((slack + later - 1) / later);
  search->slack = (uint8_t)(search->slack - slack);
  width = (uint8_t)(width + slack);
  Window* const window = ++search->newest;
  window->shift = (int8_t)(earlier->shift + step);
  uint8_t position = earlier->end;
  if (!IS_TINY && !later && width <= 1 && count <= 3 && !search->errors.replaced) {
    if (slide_quickly(search, checks, count, width)) return true;
    search->newest = earlier;
    return false;
  }
  while (spend(search, (slack + 1U) * (uint8_t)(count + kWorkOfAByte))) {
    const bool is_at_end = width >= (uint8_t)(search->length - position);
    window->start = position;
    window->end = is_at_end ? search->length : (uint8_t)(position + width);
    if (place_rest(search, checks, count)) return true;
    if (is_at_end) break;
    for (uint8_t stride = 0; stride <= slack; ++stride) {
      add_byte(checks, count, term_of_move(search, earlier, position), position, 0);
      ++position;
    }
  }
  search->newest = earlier;
  search->slack = (uint8_t)(search->slack + slack);
  return false;
}

/* Returns whether the next run can have this length, so that each later one still has a byte. */
static bool is_next_run(const elision_errors* left, uint8_t run) {
  const uint8_t longest = (uint8_t)(left->dropped - left->runs + 1);
  return left->runs == 1 ? run == longest : run <= longest;
}

/* Tries each kind of error that is left as the next one, and tests the windows if none is. */
static bool place_rest(Search* search, const uint8_t* checks, uint8_t count) {
  elision_errors* left = &search->left;
  if (!(left->runs | left->added | left->replaced)) {
    erase_window(search->newest, checks, count, search->checks);
    return search->accept(search, search->checks);
  }
  for (int8_t step = (int8_t)left->dropped; step >= -1; --step) {
    const uint8_t run = step > 0 ? (uint8_t)step : 0;
    uint8_t* of_kind = run ? &left->runs : step ? &left->added : &left->replaced;
    if (!*of_kind || (run && !is_next_run(left, run))) continue;
    --*of_kind;
    left->dropped = (uint8_t)(left->dropped - run);
    if (slide(search, checks, count, step ? run : 1, step)) return true;
    left->dropped = (uint8_t)(left->dropped + run);
    ++*of_kind;
  }
  return false;
}

/* Sets what all searches of a frame share. */
static void prepare(Search* search, const elision_decoder* decoder, const uint8_t* frame,
                    uint8_t size) {
  clear((uint8_t*)search->windows, sizeof(Window));
  search->newest = search->windows;
  search->work = decoder->work;
  search->word = decoder->payload;
  search->parity = decoder->parity;
  search->frame = frame;
  search->frame_size = size;
}

/* Searches for the errors that are left, with this many checks. Returns the payload's size. */
static int search_frame(Search* search, size_t capacity, uint8_t count) {
  const elision_errors* errors = &search->errors;
  search->last_shift = (int8_t)(errors->dropped - errors->added);
  const unsigned length = (unsigned)(search->frame_size + search->last_shift);
  const unsigned payload_size = length - search->parity - 1;
  /* If half of a packet were enough, each half could give it, and it would come out twice. */
  const uint8_t twice_unknown = (uint8_t)(2 * (errors->dropped + errors->replaced));
  if (payload_size > ELISION_MAX_PAYLOAD || length > capacity || length <= twice_unknown) {
    return ELISION_LOST;
  }
  if (!search->work) return ELISION_LOST;
  search->length = (uint8_t)length;
  for (uint8_t i = 0; i < (uint8_t)length; ++i) {
    search->word[i] = received(search, i, search->last_shift);
  }
  uint8_t checks[kMaxChecks];
  bool is_found;
  if (errors->dropped | errors->added | errors->replaced) {
    check_word(search, checks, count);
    is_found = place_rest(search, checks + 1, count);
  } else {
    is_found = open_word(search, search->parity < kIntactChecks ? search->parity : kIntactChecks);
  }
  return is_found ? (int)payload_size : ELISION_LOST;
}

/* ---- Decoding on a device: each error has a window, whose bytes are simply solved for ---- */

/* No window takes these checks, nor one more for each error. That bounds the chance of a wrong
 * payload. */
enum { kReservedChecks = 3 };

static bool accept_erasures(Search* search, const uint8_t* test_checks) {
  if (test_checks[0]) return false;
  uint8_t positions[ELISION_MAX_PARITY];
  fill_in(search, positions, align(search, positions));
  return open_word(search, search->parity);
}

/* Goes on to the next count of errors, and returns whether there is one. After two errors come
 * the single runs from 3 bytes on, and then three errors. */
static bool next_errors(elision_errors* errors) {
  if (errors->dropped > errors->runs) {
    if (++errors->dropped == ELISION_MAX_PARITY) errors->dropped = errors->runs = 3;
  } else if (errors->replaced) {
    --errors->replaced;
    ++errors->added;
  } else if (errors->dropped) {
    errors->runs = --errors->dropped;
    errors->replaced = (uint8_t)(errors->added + 1);
    errors->added = 0;
  } else {
    errors->dropped = (uint8_t)(errors->added + 1);
    errors->runs = errors->dropped == 3 ? 1 : errors->dropped;
    errors->added = 0;
  }
  return errors->runs <= kMaxWindows;
}

int elision_decode(elision_decoder* decoder, const uint8_t* frame, size_t size) {
  if (!is_parity(decoder->parity)) return ELISION_BAD_ARGUMENT;
  if (size > kMaxFrame) return ELISION_LOST;
  Search search;
  prepare(&search, decoder, frame, (uint8_t)size);
  search.accept = accept_erasures;
  elision_errors* errors = &search.errors;
  clear((uint8_t*)errors, sizeof *errors);
  int result = ELISION_LOST;
  do {
    const uint8_t windows = (uint8_t)(errors->runs + errors->added + errors->replaced);
    const uint8_t erased = (uint8_t)(errors->dropped + errors->replaced);
    const int8_t slack = (int8_t)(search.parity - kReservedChecks - windows - erased);
    if (slack < 0) continue;
    search.slack = windows > 1 ? (uint8_t)slack : 0;
    search.left = *errors;
    result = search_frame(&search, decoder->capacity, (uint8_t)(erased + search.slack + 1));
  } while (result < 0 && next_errors(errors));
  decoder->work = search.work;
  decoder->corrected = *errors;
  return result;
}

void elision_receiver_init(elision_receiver* receiver, uint8_t* memory, size_t size, uint8_t parity,
                           uint32_t work_limit) {
  receiver->decoder.payload = memory;
  receiver->decoder.capacity = size / 2 < kMaxFrame ? size / 2 : kMaxFrame - 1;
  receiver->decoder.parity = parity;
  receiver->work_limit = work_limit;
  receiver->frame_size = 0;
}

int elision_receive(elision_receiver* receiver, uint8_t byte) {
  elision_decoder* decoder = &receiver->decoder;
  const uint8_t capacity = (uint8_t)decoder->capacity;
  uint8_t* frame = decoder->payload + capacity;
  const uint8_t size = receiver->frame_size;
  if (byte != kDelimiter) {
    /* What overflows is left out, which may be no worse than a run at the packet's end. */
    if (size < capacity) frame[receiver->frame_size++] = byte;
    return ELISION_NOTHING;
  }
  receiver->frame_size = 0;
  decoder->work = receiver->work_limit;
  return size ? elision_decode(decoder, frame, size) : ELISION_NOTHING;
}

/* ---- Decoding on a host: replaced bytes are solved for, and each candidate is compared ---- */

/* Berlekamp-Massey: writes the locator of the fewest errors that give the checks, and returns
 * their number. It stops as soon as that is above `most`. */
static uint8_t locate(const uint8_t* checks, uint8_t count, uint8_t most, uint8_t* locator) {
  /* The locator before the last change of degree, over its discrepancy, shifted at each step. */
  uint8_t earlier[kMaxReplaced + 1];
  uint8_t degree = 0;
  for (uint8_t k = 0; k <= most; ++k) locator[k] = earlier[k] = k == 0;
  for (uint8_t step = 0; step < count; ++step) {
    uint8_t discrepancy = 0;
    for (uint8_t k = 0; k <= degree; ++k) discrepancy ^= product(locator[k], checks[step - k]);
    const bool grows = discrepancy && 2 * degree <= step;
    if (grows) degree = (uint8_t)(step + 1 - degree);
    if (degree > most) break;
    for (uint8_t k = (uint8_t)(most + 1); k--;) {
      const uint8_t shifted = k ? earlier[k - 1] : 0;
      earlier[k] = grows ? scaled(locator[k], negated(logarithm(discrepancy))) : shifted;
      locator[k] ^= product(shifted, discrepancy);
    }
  }
  return degree;
}

static bool is_located(const uint8_t* locator, uint8_t degree, uint8_t position) {
  uint8_t value = 0;
  for (uint8_t k = 0; k <= degree; ++k) value = scaled(value, position) ^ locator[k];
  return value == 0;
}

/* Returns whether these errors can turn the rest of the word into the rest of the frame. */
static bool explains(Search* search, unsigned sent, unsigned arrived, elision_errors errors,
                     bool follows_a_run) {
  if (sent > search->length || arrived > search->frame_size) return false;
  unsigned equal = 0;
  while (sent < search->length && arrived < search->frame_size &&
         search->word[sent] == search->frame[arrived]) {
    ++sent;
    ++arrived;
    ++equal;
  }
  if (!spend(search, equal + kWorkOfAByte)) return false;
  if (sent == search->length && arrived == search->frame_size) {
    search->explanation = search->errors;
    search->explanation.replaced = (uint8_t)(search->errors.replaced - errors.replaced);
    return !errors.dropped;
  }
  elision_errors rest = errors;
  if (rest.replaced-- && explains(search, sent + 1, arrived + 1, rest, false)) return true;
  rest = errors;
  if (rest.added-- && explains(search, sent, arrived + 1, rest, false)) return true;
  rest = errors;
  --rest.runs;
  for (uint8_t run = 1; run <= errors.dropped; ++run) {
    rest.dropped = (uint8_t)(errors.dropped - run);
    if (is_next_run(&errors, run) && explains(search, sent + run, arrived, rest, true)) {
      if (follows_a_run && !equal) --search->explanation.runs;
      return true;
    }
  }
  return false;
}

static bool accept_errors(Search* search, const uint8_t* test_checks) {
  const uint8_t most = search->errors.replaced;
  uint8_t locator[kMaxReplaced + 1];
  const uint8_t degree = locate(test_checks, search->test_checks, most, locator);
  if (!spend(search, 2U * search->test_checks * search->test_checks) || degree > most) return false;
  uint8_t positions[ELISION_MAX_PARITY];
  const uint8_t erased = align(search, positions);
  uint8_t count = erased;
  spend(search, search->length * (degree + 2U));
  for (uint8_t i = 0; degree && i < search->length; ++i) {
    if (is_located(locator, degree, i) && !contains(positions, erased, i)) positions[count++] = i;
  }
  if (count != erased + degree) return false;
  fill_in(search, positions, count);
  return explains(search, 0, 0, search->errors, false) && open_word(search, search->parity);
}

int elision_search(elision_decoder* decoder, const uint8_t* frame, size_t size,
                   elision_errors errors) {
  const uint8_t parity = decoder->parity;
  if (!is_parity(parity) || errors.runs > errors.dropped || (errors.dropped && !errors.runs)) {
    return ELISION_BAD_ARGUMENT;
  }
  const int windows = errors.runs + errors.added;
  const int needed = errors.dropped + 2 * errors.replaced;
  if (size > kMaxFrame || windows > kMaxWindows || needed > parity || errors.dropped == parity) {
    return ELISION_LOST;
  }
  /* Each check beyond those needed turns 255 of 256 wrong guesses away. A second one pays if the
   * windows can still be wide. */
  const int spare = parity - needed;
  const int count = needed + (spare > 0) + (spare > 1 && spare >= 2 * windows);
  Search search;
  prepare(&search, decoder, frame, (uint8_t)size);
  search.accept = accept_errors;
  search.errors = search.explanation = search.left = errors;
  search.left.replaced = 0;
  search.test_checks = (uint8_t)(count - errors.dropped);
  search.slack = (uint8_t)(windows > 1 ? parity - count : 0);
  const int result = search_frame(&search, decoder->capacity, (uint8_t)(count + search.slack));
  decoder->work = search.work;
  decoder->corrected = search.explanation;
  return result;
}
