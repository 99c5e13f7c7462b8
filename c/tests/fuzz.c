/* For libFuzzer. The input is the arguments, a payload, and edits to that payload's packet. Every
 * buffer has just its stated size, so that the sanitizers see any access beyond it. */
#include <stdlib.h>
#include <string.h>

#include "elision_packet.h"

enum { kParity, kSize, kCapacity, kWork, kDropped, kRuns, kAdded, kReplaced, kArguments };
enum { kEditBytes = 3, kMostFrame = 300, kWorkScale = 200 };

static size_t edit(uint8_t* frame, size_t size, const uint8_t* how) {
  const size_t at = how[1] % (size + 1);
  if (how[0] % 3 == 0 && size < kMostFrame) {
    memmove(frame + at + 1, frame + at, size++ - at);
  } else if (how[0] % 3 == 1 && at < size) {
    memmove(frame + at, frame + at + 1, --size - at);
    return size;
  }
  if (at < size) frame[at] = how[2];
  return size;
}

static void check(int result, const elision_decoder* decoder, uint32_t work) {
  if (result < ELISION_BAD_ARGUMENT || result > ELISION_MAX_PAYLOAD) abort();
  if (result > (int)decoder->capacity || decoder->work > work) abort();
}

int LLVMFuzzerTestOneInput(const uint8_t* data, size_t data_size) {
  if (data_size < kArguments || data_size < kArguments + (size_t)data[kSize]) return 0;
  const uint8_t* payload = data + kArguments;
  uint8_t packet[kMostFrame];
  const int sent = elision_encode(payload, data[kSize], data[kParity], packet, sizeof packet);
  size_t size = sent < 0 ? 0 : (size_t)sent - 1;
  int edits = 0;
  const uint8_t* const end = data + data_size;
  for (const uint8_t* how = payload + data[kSize]; end - how >= kEditBytes; how += kEditBytes) {
    size = edit(packet, size, how);
    ++edits;
  }
  uint8_t* frame = malloc(size);
  uint8_t* memory = malloc(data[kCapacity]);
  memcpy(frame, packet, size);

  const uint32_t work = (uint32_t)data[kWork] * kWorkScale;
  const elision_errors errors = {data[kDropped], data[kRuns], data[kAdded], data[kReplaced]};
  elision_decoder decoder = {memory, data[kCapacity], work, data[kParity], {0, 0, 0, 0}};
  check(elision_search(&decoder, frame, size, errors), &decoder, work);

  const int must_succeed =
      sent > data[kSize] && sent <= data[kCapacity] && edits <= 2 && data[kParity] >= 2 * edits + 3;
  const uint32_t enough = ELISION_WORK_FOR_TWO_ERRORS(data[kSize], data[kParity]);
  decoder.work = must_succeed ? enough : work;
  const int result = elision_decode(&decoder, frame, size);
  check(result, &decoder, must_succeed ? enough : work);
  if (must_succeed && (result != data[kSize] || memcmp(memory, payload, data[kSize]) != 0)) abort();

  elision_receiver receiver;
  elision_receiver_init(&receiver, memory, data[kCapacity], data[kParity], work);
  for (size_t i = 0; i < size; ++i) elision_receive(&receiver, frame[i]);
  check(elision_receive(&receiver, 0), &receiver.decoder, work);
  free(frame);
  free(memory);
  return 0;
}
