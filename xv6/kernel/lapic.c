// The local APIC: each CPU's own interrupt controller and timer. All have the same address, at
// which a CPU sees only its own.

#include "defs.h"
#include "traps.h"
#include "x86.h"

#define LAPIC(offset) (*(volatile uint *)(0xfee00000 + (offset)))

#define ID LAPIC(0x020)
#define TASK_PRIORITY LAPIC(0x080)
#define END_OF_INTERRUPT LAPIC(0x0b0)
#define SPURIOUS LAPIC(0x0f0)
#define COMMAND LAPIC(0x300)
#define COMMAND_TARGET LAPIC(0x310)
#define TIMER LAPIC(0x320)
#define LOCAL_PIN(n) LAPIC(0x350 + 0x10 * (n))
#define TIMER_COUNT LAPIC(0x380)
#define TIMER_DIVISOR LAPIC(0x3e0)

#define ENABLED (1 << 8)   // In SPURIOUS.
#define MASKED (1 << 16)   // In LOCAL_PIN.
#define PERIODIC (1 << 17) // In TIMER.
#define DIVIDE_BY_1 0xb

// In COMMAND.
#define SEND_INIT (5 << 8)
#define SEND_STARTUP (6 << 8)
#define STILL_SENDING (1 << 12)
#define ASSERT (1 << 14)

// An emulator's timer counts nanoseconds, which makes a tick 10 ms.
#define COUNTS_PER_TICK 10000000

void lapicinit(void) {
  SPURIOUS = ENABLED | (T_IRQ0 + IRQ_SPURIOUS);
  TASK_PRIORITY = 0; // Hold no interrupt back.

  // Devices come through the I/O APIC, not through these.
  LOCAL_PIN(0) = MASKED;
  LOCAL_PIN(1) = MASKED;

  TIMER_DIVISOR = DIVIDE_BY_1;
  TIMER = PERIODIC | (T_IRQ0 + IRQ_TIMER);
  TIMER_COUNT = COUNTS_PER_TICK;
}

uchar lapicid(void) {
  return ID >> 24;
}

// Acknowledges the current interrupt, so that another may follow.
void lapiceoi(void) {
  END_OF_INTERRUPT = 0;
}

static void send(uchar apicid, uint command) {
  COMMAND_TARGET = (uint)apicid << 24;
  COMMAND = command | ASSERT;
  while (COMMAND & STILL_SENDING)
    cpu_relax();
}

// Resets another CPU, and has it begin in real mode at `address`: a page in the first megabyte.
// Intel's recipe sends the start-up message twice; a CPU that has started ignores the second.
void lapicstartap(uchar apicid, uint address) {
  send(apicid, SEND_INIT);
  send(apicid, SEND_STARTUP | address / PGSIZE);
  send(apicid, SEND_STARTUP | address / PGSIZE);
}
