/* Sends each line of standard input as a packet. */
#include <stdio.h>
#include <string.h>

#include "elision_packet.h"

enum { kParity = 10, kLongestPayload = 64 };

int main(void) {
  char line[kLongestPayload + 1];
  uint8_t packet[ELISION_PACKET_SIZE(kLongestPayload, kParity)];
  while (fgets(line, sizeof line, stdin)) {
    const uint8_t* payload = (const uint8_t*)line;
    const int size = elision_encode(payload, strlen(line), kParity, packet, sizeof packet);
    if (size < 0 || !fwrite(packet, (size_t)size, 1, stdout) || fflush(stdout)) return 1;
  }
  return 0;
}
