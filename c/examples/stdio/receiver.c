/* Writes the payload of each packet on standard input. */
#include <stdio.h>

#include "elision_packet.h"

enum { kParity = 10, kLongestPayload = 64 };

int main(void) {
  uint8_t memory[ELISION_RECEIVER_SIZE(kLongestPayload, kParity)];
  elision_receiver receiver;
  elision_receiver_init(&receiver, memory, sizeof memory, kParity,
                        ELISION_WORK_FOR_TWO_ERRORS(kLongestPayload, kParity));
  int next;
  do {
    next = getchar();
    /* A zero at the end makes up for a last delimiter that was dropped. */
    const int size = elision_receive(&receiver, next == EOF ? 0 : (uint8_t)next);
    if (size == ELISION_LOST && fputs("a packet was lost\n", stderr) == EOF) return 1;
    if (size <= 0) continue;
    if (!fwrite(receiver.decoder.payload, (size_t)size, 1, stdout) || fflush(stdout)) return 1;
  } while (next != EOF);
  return 0;
}
