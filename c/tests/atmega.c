/* Runs firmware on simavr's ATmega328P at 16 MHz, with standard input and output as its serial
 * line.
 *
 * Usage: atmega FIRMWARE SECONDS. Standard error gets the cycle of each write to GPIOR0, and at the
 * end the most bytes that the stack held. */
#include <simavr/avr_adc.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>
#include <stdio.h>
#include <stdlib.h>

enum {
  kHertz = 16000000,
  kMillivolts = 5000,
  kGpior0 = 0x3E,
  kControlB = 0xC1,
  kReceiverOn = 0x10
};
/* Code sets the two halves of the stack pointer within this many instructions. */
enum { kSettlingSteps = 3 };

static int can_receive = 1;

static void on_output(avr_irq_t* irq, uint32_t byte, void* unused) { putchar((int)byte); }

static void on_flow(avr_irq_t* irq, uint32_t value, void* is_on) { can_receive = is_on != NULL; }

static void on_mark(avr_t* avr, avr_io_addr_t address, uint8_t value, void* unused) {
  fprintf(stderr, "mark %llu\n", (unsigned long long)avr->cycle);
}

static void stay_quiet(avr_t* avr, int level, const char* format, va_list arguments) {}

static avr_irq_t* uart(avr_t* avr, int line) {
  return avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), line);
}

int main(int count, char** arguments) {
  elf_firmware_t firmware;
  avr_global_logger_set(stay_quiet);
  if (count != 3 || elf_read_firmware(arguments[1], &firmware)) return 2;
  firmware.frequency = kHertz;
  firmware.vcc = firmware.avcc = kMillivolts;
  avr_t* avr = avr_make_mcu_by_name("atmega328p");
  avr_init(avr);
  avr_load_firmware(avr, &firmware);
  uint32_t no_flags = 0;
  avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_flags);
  avr_irq_register_notify(uart(avr, UART_IRQ_OUTPUT), on_output, NULL);
  avr_irq_register_notify(uart(avr, UART_IRQ_OUT_XON), on_flow, avr);
  avr_irq_register_notify(uart(avr, UART_IRQ_OUT_XOFF), on_flow, NULL);
  avr_register_io_write(avr, kGpior0, on_mark, NULL);
  avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0), kMillivolts / 4);

  const double last_cycle = strtod(arguments[2], NULL) * kHertz;
  int state = cpu_Running;
  int most_stack = 0;
  int last_stack = 0;
  int steady_steps = 0;
  int has_input = 1;
  while (state != cpu_Done && state != cpu_Crashed && (double)avr->cycle < last_cycle) {
    if (has_input && can_receive && avr->data[kControlB] & kReceiverOn) {
      const int byte = getchar();
      has_input = byte != EOF;
      if (has_input) avr_raise_irq(uart(avr, UART_IRQ_INPUT), (uint32_t)byte);
    }
    state = avr_run(avr);
    const int stack = avr->ramend - (avr->data[R_SPH] << 8 | avr->data[R_SPL]);
    steady_steps = stack == last_stack ? steady_steps + 1 : 0;
    const int is_settled = steady_steps >= kSettlingSteps || abs(stack - last_stack) == 1;
    if (is_settled && stack > most_stack) most_stack = stack;
    last_stack = stack;
  }
  fprintf(stderr, "stack %d\n", most_stack);
  return state == cpu_Crashed;
}
