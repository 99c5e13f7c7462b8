/* Elision's packets: short messages that survive dropped, added and replaced bytes.
 *
 * This is C99. It allocates nothing and keeps no state of its own, so calls on different structs
 * may run at the same time. docs/link/packet-format.md specifies the bytes.
 *
 * SPDX-License-Identifier: MIT
 */
#ifndef ELISION_PACKET_H
#define ELISION_PACKET_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define ELISION_PACKET_FORMAT 1
#define ELISION_MAX_PAYLOAD 216
#define ELISION_MIN_PARITY 3
#define ELISION_MAX_PARITY 32

/* The bytes of a packet, with the zero that ends it. */
#define ELISION_PACKET_SIZE(payload_size, parity) ((payload_size) + (parity) + 2)

/* A function that can fail returns one of these, which are all negative. */
enum {
  ELISION_NOTHING = -1,     /* There is no byte or no payload to give. */
  ELISION_LOST = -2,        /* No packet was found within the limits of work and of risk. */
  ELISION_BAD_ARGUMENT = -3 /* A size or the parity is out of range. */
};

/* ---- Sending ---- */

/* Writes the packet of a payload, and returns its size. The payload may stand at the start of
 * `packet`, and must not overlap it in any other way. */
int elision_encode(const uint8_t* payload, size_t size, uint8_t parity, uint8_t* packet,
                   size_t capacity);

/* Gives a packet byte by byte, with no buffer for it. The fields are private. */
typedef struct {
  const uint8_t* payload;
  uint8_t mask[4];
  uint8_t payload_size;
  uint8_t length;
  uint8_t position;
  uint8_t key;
  uint8_t parity[ELISION_MAX_PARITY + 1];
} elision_encoder;

/* Starts a packet, and returns its size. The payload must stay as it is until the packet ends. */
int elision_encoder_start(elision_encoder* encoder, const uint8_t* payload, size_t size,
                          uint8_t parity);

/* Returns the packet's next byte, or ELISION_NOTHING after the last. It is short enough for an
 * interrupt handler. */
int elision_encoder_next(elision_encoder* encoder);

/* ---- Decoding one frame: the bytes that arrived between two zeros ---- */

/* A limit of work for two errors, or one run of dropped bytes. The work varies with the bytes, and
 * this is about twice the most that trials took. A unit is about one multiplication in the field.
 */
#define ELISION_WORK_FOR_TWO_ERRORS(payload_size, parity) \
  (UINT32_C(192) * ((payload_size) + (parity) + 8) * ((payload_size) + (parity) + 8))

typedef struct {
  uint8_t dropped; /* bytes */
  uint8_t runs;    /* the stretches that the dropped bytes form */
  uint8_t added;
  uint8_t replaced;
} elision_errors;

typedef struct {
  /* The caller sets these. */
  uint8_t* payload; /* Also the scratch space, so it must not overlap the frame. */
  size_t capacity;  /* Its bytes: ELISION_PACKET_SIZE of the longest payload is enough. */
  uint32_t work;    /* A call subtracts what it does, and gives up at 0. */
  uint8_t parity;
  /* A call that finds a packet sets this. */
  elision_errors corrected;
} elision_decoder;

/* Finds the packet that a frame came from, and returns the size of its payload. It tries the
 * fewest errors first. Any t errors take a parity of 2t + 3, and a run of 3 or more dropped bytes 4
 * more than its length. On AVR, t is at most 2. The chance that it returns a wrong payload is under
 * 2^-21. */
int elision_decode(elision_decoder* decoder, const uint8_t* frame, size_t size);

/* Does the same for one count of errors: exactly those bytes dropped and added, and at most those
 * replaced. It needs less parity and more flash, and is for hosts that choose their own order.
 * It does not limit the chance of a wrong payload, which the docs give for each count. */
int elision_search(elision_decoder* decoder, const uint8_t* frame, size_t size,
                   elision_errors errors);

/* ---- Receiving a line byte by byte ---- */

/* The memory that a receiver needs for payloads of up to this size. */
#define ELISION_RECEIVER_SIZE(payload_size, parity) \
  (2 * (ELISION_PACKET_SIZE(payload_size, parity) + 2))

/* After a packet, `decoder` has its payload and its errors. The other fields are private. */
typedef struct {
  elision_decoder decoder;
  uint32_t work_limit;
  uint8_t frame_size;
} elision_receiver;

/* Sets a receiver up, with a limit of work for each frame. */
void elision_receiver_init(elision_receiver* receiver, uint8_t* memory, size_t size, uint8_t parity,
                           uint32_t work_limit);

/* Takes one byte. Returns the size of the payload that it completes, ELISION_LOST if it ends a
 * frame that cannot be decoded, and otherwise ELISION_NOTHING. The payload stays until the next
 * call. Pass a zero when the line falls silent, in case the last one was dropped. */
int elision_receive(elision_receiver* receiver, uint8_t byte);

#ifdef __cplusplus
}
#endif

#endif
