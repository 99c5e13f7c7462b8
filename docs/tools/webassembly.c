/* What the page on packets calls. Its arguments and results pass through one buffer. */
#include "elision_packet.h"

#define EXPORTED(name) __attribute__((export_name(#name))) name

/* About a tenth of a second. */
enum { kWork = 60000000 };

static uint8_t shared[ELISION_PACKET_SIZE(ELISION_MAX_PAYLOAD, ELISION_MAX_PARITY)];

uint8_t* EXPORTED(buffer)(void) { return shared; }

int EXPORTED(encode)(size_t size, uint8_t parity) {
  return elision_encode(shared, size, parity, shared, sizeof shared);
}

int EXPORTED(decode)(size_t size, uint8_t parity) {
  uint8_t payload[sizeof shared];
  elision_decoder decoder = {payload, sizeof payload, kWork, parity, {0, 0, 0, 0}};
  const int result = elision_decode(&decoder, shared, size);
  for (int i = 0; i < result; ++i) shared[i] = payload[i];
  return result;
}
