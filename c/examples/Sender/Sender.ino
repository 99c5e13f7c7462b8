// Sends ten readings a second. `elision receive PORT --baud 9600` prints them.
#include <elision_packet.h>

// `elision send` prints the parity that it plans for a size and a link.
const uint8_t kParity = 10;

unsigned number = 0;

void sendPacket(const uint8_t* payload, size_t size) {
  elision_encoder encoder;
  elision_encoder_start(&encoder, payload, size, kParity);
  for (int next; (next = elision_encoder_next(&encoder)) >= 0;) Serial.write(next);
}

void setup() { Serial.begin(9600); }

void loop() {
  char line[32];
  const int size = snprintf(line, sizeof line, "reading %u: %d\n", number++, analogRead(A0));
  sendPacket(reinterpret_cast<uint8_t*>(line), size);
  delay(100);
}
