// Prints each message from `elision send -o PORT --baud 9600 --parity-bytes 10`.
#include <elision_packet.h>

const uint8_t kParity = 10;
const uint8_t kLongestPayload = 32;
const unsigned long kSilenceMilliseconds = 50;

uint8_t memory[ELISION_RECEIVER_SIZE(kLongestPayload, kParity)];
elision_receiver receiver;
unsigned long lastArrival = 0;

void take(uint8_t received) {
  const int size = elision_receive(&receiver, received);
  if (size >= 0) Serial.write(receiver.decoder.payload, size);
  if (size == ELISION_LOST) Serial.println("lost");
}

void setup() {
  Serial.begin(9600);
  elision_receiver_init(&receiver, memory, sizeof memory, kParity,
                        ELISION_WORK_FOR_TWO_ERRORS(kLongestPayload, kParity));
}

void loop() {
  if (Serial.available()) {
    take(Serial.read());
    lastArrival = millis();
  } else if (millis() - lastArrival > kSilenceMilliseconds) {
    take(0);  // in case the last delimiter was dropped
  }
}
