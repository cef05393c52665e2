// The APIC timer, the 8253 and the CMOS clock, against each other and against instruction counts.

#include "runtime.h"

#define PERIODIC 0x20000
#define BY_ONE 0xb
#define MILLISECOND 1000000
#define PERIOD 100000

static volatile u32 ticks;

static void
tick(struct frame *frame)
{
  ticks += frame->vector == 0x40;
  APIC(EOI) = 0;
}

static void
wake(struct frame *frame)
{
  frame->eflags &= ~FLAG_IF;
  frame->eax = 1;
  APIC(EOI) = 0;
}

// Two instructions a round, and each takes a nanosecond.
static void
spin(u32 nanoseconds)
{
  u32 rounds = nanoseconds / 2;
  __asm__ volatile("1: dec %0; jnz 1b" : "+r"(rounds) : : "memory");
}

static u32
ticks_during(u32 nanoseconds)
{
  ticks = 0;
  ASM("sti");
  spin(nanoseconds);
  ASM("cli");
  return ticks;
}

static void
start_timer(u32 entry, u32 divide, u32 count)
{
  APIC(DIVIDE) = divide;
  APIC(LVT_TIMER) = entry;
  APIC(INITIAL_COUNT) = count;
}

static void
apic_timer(void)
{
  static const u8 dividers[] = {0xb, 0, 1, 2, 3, 8, 9, 0xa};

  for(u32 i = 0; i < COUNT(dividers); i++){
    start_timer(MASKED, dividers[i], -1);
    spin(128000);
    print("divider %x: %d hundred counts\n", dividers[i], -APIC(CURRENT_COUNT) / 100);
  }
  start_timer(0x40, BY_ONE, PERIOD);
  print("one-shot: %d ticks", ticks_during(350000));
  print(", count %d\n", APIC(CURRENT_COUNT));
  start_timer(PERIODIC | 0x40, BY_ONE, PERIOD);
  print("periodic: %d ticks", ticks_during(345000));
  print(", count %d ten thousand\n", APIC(CURRENT_COUNT) / 10000);
  start_timer(PERIODIC | 0x40, BY_ONE, PERIOD);
  spin(350000);
  print("while interrupts were off: %d\n", ticks_during(1000));
  start_timer(MASKED | PERIODIC | 0x40, BY_ONE, PERIOD);
  print("masked: %d\n", ticks_during(250000));
  start_timer(PERIODIC | 0x40, BY_ONE, 0);
  print("stopped: %d\n", ticks_during(250000));
}

static void
start_pit(u32 channel, u32 mode, u32 count)
{
  outb(0x43, channel << 6 | 0x30 | mode << 1);
  outb(0x40 + channel, count);
  outb(0x40 + channel, count >> 8);
}

static void
pit(void)
{
  start_pit(0, 0, 119);
  route_pin(2, 0x40, 0);
  print("8253 one-shot: %d\n", ticks_during(350000));
  start_pit(0, 2, 119);
  ticks_during(150000);
  print("8253 at 10 kHz: %d\n", ticks_during(500000));
  route_pin(2, MASKED, 0);

  start_pit(0, 2, 10050);
  spin(PERIOD);
  outb(0x43, 0);
  spin(PERIOD);
  u32 count = inb(0x40);
  print("latched after 0.1 ms: %d hundred\n", (count | inb(0x40) << 8) / 100);
  outb(0x43, 0xe2);
  print("status: %x\n", inb(0x40) & 0x3f);

  outb(0x61, 1);
  start_pit(2, 0, 239);
  start_timer(MASKED, BY_ONE, -1);
  while(!(inb(0x61) & 0x20))
    ;
  print("the speaker's channel took %d hundredths of a ms\n", (5000 - APIC(CURRENT_COUNT)) / 10000);
}

static u32
cmos(u32 index)
{
  outb(0x70, index);
  return inb(0x71);
}

static void
set_cmos(u32 index, u32 value)
{
  outb(0x70, index);
  outb(0x71, value);
}

static void
halt_for(u32 nanoseconds)
{
  start_timer(0x41, BY_ONE, nanoseconds);
  __asm__ volatile("1: sti; hlt; test %%eax, %%eax; jz 1b" : : "a"(0) : "memory");
}

static void
show_date(void)
{
  print("%x%x-%x-%x %x:%x:%x\n", cmos(0x32), cmos(9), cmos(8), cmos(7), cmos(4), cmos(2), cmos(0));
}

static void
clock(void)
{
  static const u8 leap_day[][2] = {{9, 0x28}, {8, 2}, {7, 0x28}, {4, 0x23}, {2, 0x59}, {0, 0x58}};

  start_pit(0, 0, 1);
  show_date();
  halt_for(2200u * MILLISECOND);
  show_date();
  set_cmos(0xb, 0x82);
  for(u32 i = 0; i < COUNT(leap_day); i++)
    set_cmos(leap_day[i][0], leap_day[i][1]);
  set_cmos(0xb, 0x02);
  halt_for(3100u * MILLISECOND);
  show_date();
  set_cmos(0xf, 0xa);
  print("shutdown byte %x, 64 KB blocks above 16 MB %d\n", cmos(0xf), cmos(0x34) | cmos(0x35) << 8);
}

void
main(void)
{
  handlers[0x40] = tick;
  handlers[0x41] = wake;
  apic_timer();
  pit();
  clock();
}
