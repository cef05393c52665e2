// The first serial port, a 16550.

#include "console.h"
#include "x86.h"

#define PORT 0x3f8
#define DATA (PORT + 0)
#define INTERRUPT_ENABLE (PORT + 1)
#define LINE_CONTROL (PORT + 3)
#define MODEM_CONTROL (PORT + 4)
#define LINE_STATUS (PORT + 5)

// While LINE_CONTROL has SET_SPEED, the first two ports hold the number that divides 115200 baud.
#define DIVISOR_LOW (PORT + 0)
#define DIVISOR_HIGH (PORT + 1)

#define ON_RECEIVE 0x01 // In INTERRUPT_ENABLE.
#define EIGHT_BITS 0x03 // In LINE_CONTROL.
#define SET_SPEED 0x80
#define READY_TO_TALK 0x03 // In MODEM_CONTROL.
#define CONNECT_INTERRUPT 0x08
#define HAS_RECEIVED 0x01 // In LINE_STATUS.
#define CAN_SEND 0x20
#define NO_SUCH_PORT 0xff

// How often to look at a port that will not take a byte, before going on without it.
#define PATIENCE 1000000

void uart_init(void) {
  outb(LINE_CONTROL, SET_SPEED);
  outb(DIVISOR_LOW, 1);
  outb(DIVISOR_HIGH, 0);
  outb(LINE_CONTROL, EIGHT_BITS);
  outb(MODEM_CONTROL, READY_TO_TALK | CONNECT_INTERRUPT);
  outb(INTERRUPT_ENABLE, ON_RECEIVE);
}

void uart_put(char c) {
  for (int tries = 0; tries < PATIENCE && !(inb(LINE_STATUS) & CAN_SEND); tries++)
    cpu_relax();
  outb(DATA, c);
}

// Takes one byte from the port, and returns the key that it completes.
int uart_key(void) {
  uchar status = inb(LINE_STATUS);

  if (status == NO_SUCH_PORT || !(status & HAS_RECEIVED))
    return KEY_NONE;
  return ansi_decode(inb(DATA));
}
