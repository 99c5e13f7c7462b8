/* A serial line on each of the machines that the tests run on. */
#ifndef ELISION_TESTS_BOARD_H
#define ELISION_TESTS_BOARD_H

#include <stdint.h>

#if defined(__AVR__)
#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>

static inline void board_start(void) { UCSR0B = 1 << RXEN0 | 1 << TXEN0; }

static inline uint8_t board_get(void) {
  loop_until_bit_is_set(UCSR0A, RXC0);
  return UDR0;
}

static inline void board_put(uint8_t byte) {
  loop_until_bit_is_set(UCSR0A, UDRE0);
  UDR0 = byte;
}

/* The simulator ends at a sleep that nothing can interrupt. */
static inline void board_stop(void) {
  cli();
  sleep_mode();
}

#elif defined(__ARM_ARCH_6M__)
/* The nRF51 of the BBC micro:bit. */
#define UART(offset) (*(volatile uint32_t*)(0x40002000U + (offset)))
#define RESET_CONTROL (*(volatile uint32_t*)0xE000ED0CU)
enum { kStartRx = 0, kStartTx = 8, kRxReady = 0x108, kTxReady = 0x11C };
enum { kEnable = 0x500, kRxData = 0x518, kTxData = 0x51C };

int main(void);
__attribute__((section(".vectors"), used)) static const struct {
  uint32_t stack_top;
  int (*reset)(void);
} kVectors = {0x20004000U, main};

static inline void board_start(void) {
  UART(kEnable) = 4;
  UART(kStartRx) = 1;
  UART(kStartTx) = 1;
}

static inline uint8_t board_get(void) {
  while (!UART(kRxReady)) continue;
  UART(kRxReady) = 0;
  return (uint8_t)UART(kRxData);
}

static inline void board_put(uint8_t byte) {
  UART(kTxData) = byte;
  while (!UART(kTxReady)) continue;
  UART(kTxReady) = 0;
}

/* The emulator is told to end at a reset. */
static inline void board_stop(void) {
  for (;;) RESET_CONTROL = 0x05FA0004U;
}

#else
#include <stdio.h>

static inline void board_start(void) {}
static inline uint8_t board_get(void) { return (uint8_t)getchar(); }
static inline void board_put(uint8_t byte) { putchar(byte); }
static inline void board_stop(void) {}
#endif

#endif
