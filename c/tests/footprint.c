/* Firmware for an ATmega328P whose size and cycles are measured. It handles 64 bytes at a parity of
 * 10, with the parts of the library that ENCODES and DECODES name. */
#include "board.h"
#include "elision_packet.h"

enum { kSize = 64, kParity = 10 };

/* Read at run time, so that the compiler cannot fit the library to them. */
static volatile uint8_t size = kSize;
static volatile uint8_t parity = kParity;
static uint8_t memory[DECODES ? ELISION_RECEIVER_SIZE(kSize, kParity) : kSize];

/* The simulator reports the cycle of each write to this register. */
static inline void mark(void) { GPIOR0 = 0; }

__attribute__((noinline)) static void encode(void) {
  elision_encoder encoder;
  mark();
  elision_encoder_start(&encoder, memory, size, parity);
  while (elision_encoder_next(&encoder) >= 0) continue;
  mark();
}

__attribute__((noinline)) static void decode(void) {
  elision_receiver receiver;
  elision_receiver_init(&receiver, memory, sizeof memory, parity,
                        ELISION_WORK_FOR_TWO_ERRORS(kSize, kParity));
  int result;
  do {
    const uint8_t byte = board_get();
    if (!byte) mark();
    result = elision_receive(&receiver, byte);
  } while (result == ELISION_NOTHING);
  mark();
  board_put((uint8_t)result);
}

int main(void) {
  board_start();
  for (uint8_t i = 0; i < size; ++i) memory[i] = board_get();
  if (ENCODES) encode();
  if (DECODES) decode();
  board_stop();
  return 0;
}
