/* Firmware that makes the calls which arrive on its serial line, and sends back their results.
 * tests/helpers/boards.py has the other end. */
#include "board.h"
#include "elision_packet.h"

enum { kEncode = 'e', kDecode = 'd', kSearch = 's', kReceive = 'r' };

static uint32_t get_number(void) {
  uint32_t number = 0;
  for (int shift = 0; shift < 32; shift += 8) number |= (uint32_t)board_get() << shift;
  return number;
}

static void put_number(uint32_t number) {
  for (int shift = 0; shift < 32; shift += 8) board_put((uint8_t)(number >> shift));
}

static void reply(int result, const elision_decoder* decoder) {
  const elision_errors errors = decoder->corrected;
  const uint8_t counts[] = {errors.dropped, errors.runs, errors.added, errors.replaced};
  put_number((uint32_t)(int32_t)result);
  put_number(decoder->work);
  for (int i = 0; i < 4; ++i) board_put(result < 0 ? 0 : counts[i]);
  for (int i = 0; i < result; ++i) board_put(decoder->payload[i]);
}

int main(void) {
  uint8_t input[255];
  uint8_t memory[ELISION_RECEIVER_SIZE(ELISION_MAX_PAYLOAD, ELISION_MAX_PARITY)];
  board_start();
  for (uint8_t call; (call = board_get()) >= kDecode && call <= kSearch;) {
    elision_decoder decoder = {memory, sizeof memory, 0, 0, {0, 0, 0, 0}};
    elision_errors errors;
    decoder.parity = board_get();
    decoder.work = get_number();
    errors.dropped = board_get();
    errors.runs = board_get();
    errors.added = board_get();
    errors.replaced = board_get();
    const uint8_t size = board_get();
    for (int i = 0; i < size; ++i) input[i] = board_get();
    if (call == kEncode) {
      reply(elision_encode(input, size, decoder.parity, memory, sizeof memory), &decoder);
    } else if (call == kDecode) {
      reply(elision_decode(&decoder, input, size), &decoder);
    } else if (call == kSearch) {
      reply(elision_search(&decoder, input, size, errors), &decoder);
    } else {
      elision_receiver receiver;
      elision_receiver_init(&receiver, memory, sizeof memory, decoder.parity, decoder.work);
      for (int i = 0; i < size; ++i) {
        const int result = elision_receive(&receiver, input[i]);
        if (result != ELISION_NOTHING) reply(result, &receiver.decoder);
      }
    }
  }
  board_stop();
  return 0;
}
