// Priority, masking and nesting in the local APIC, the I/O APIC and the 8259s.

#include "runtime.h"

#define SELF 0x40000
#define LEVEL 0x8000
#define SERIAL_IRQ 4

static char seen[128];
static u32 length;

// Handlers only take notes: printing would itself raise the serial port's interrupt.
static void
note(u32 value)
{
  seen[length++] = ' ';
  seen[length++] = "0123456789abcdef"[value >> 4 & 15];
  seen[length++] = "0123456789abcdef"[value & 15];
}

static void
show(const char *what)
{
  seen[length] = 0;
  print("%s:%s\n", what, seen);
  length = 0;
}

static void
let_in(void)
{
  ASM("sti; nop; jmp 1f; 1: nop; cli");
}

static void
note_and_end(struct frame *frame)
{
  note(frame->vector);
  APIC(EOI) = 0;
}

static void
nest(struct frame *frame)
{
  note(frame->vector);
  note(APIC(PPR));
  APIC(ICR) = SELF | 0x6f;
  APIC(ICR) = SELF | 0x70;
  APIC(ICR) = SELF | 0x50;
  let_in();
  note(frame->vector);
  APIC(EOI) = 0;
}

static void
local_apic(void)
{
  static const u8 vectors[] = {0x41, 0xe0, 0x50, 0x42, 0x90, 0x50};

  for(u32 i = 0; i < COUNT(vectors); i++)
    APIC(ICR) = SELF | vectors[i];
  print("requested: %x\n", APIC(0x220));
  let_in();
  show("highest first, each once");

  APIC(TPR) = 0x55;
  for(u32 i = 0; i < COUNT(vectors); i++)
    APIC(ICR) = SELF | vectors[i];
  let_in();
  show("above task priority 55");
  APIC(TPR) = 0;
  let_in();
  show("once it is lowered");

  handlers[0x61] = nest;
  APIC(ICR) = SELF | 0x61;
  let_in();
  show("only a higher class nests");

  APIC(0xd0) = 0x04000000;
  for(u32 mask = 2; mask <= 6; mask += 2){
    APIC(ICR_HIGH) = mask << 24;
    APIC(ICR) = 0x800 | (0x40 + mask);
  }
  let_in();
  show("logical destinations that include 4");
}

static void
shadows(void)
{
#define PENDING(text) (APIC(ICR) = SELF | 0x30, RING0(text), APIC(EOI) = 0)
  handlers[0x30] = 0;
  PENDING("sti; nop; nop");
  PENDING("sti; cli; sti; nop; nop");
  PENDING("sti; hlt; nop");
  PENDING("push $0x202; popf; nop");
  PENDING("push $0x202; push %cs; push $1f; iret; nop; 1: nop");
  RING0("sti; nop; movl $0x40030, 0xfee00300; jmp 1f; 1: jmp 1b");
  APIC(EOI) = 0;
}

static u32 rounds;

// Enabling the serial port's "transmitter empty" interrupt raises its line.
static void
serial_line(int high)
{
  outb(0x3f9, high ? 2 : 0);
}

static void
lower_on_third(struct frame *frame)
{
  note(frame->vector);
  note(read_io_apic(0x10 + 2 * SERIAL_IRQ) >> 8);
  if(++rounds == 3)
    serial_line(0);
  APIC(EOI) = 0;
}

static void
pulse(void)
{
  serial_line(1);
  let_in();
  serial_line(0);
}

static void
io_apic(void)
{
  outb(0x3fc, 8);
  print("I/O APIC pins: %d\n", (read_io_apic(1) >> 16) + 1);
  route_pin(SERIAL_IRQ, MASKED | 0x44, 0);
  pulse();
  route_pin(SERIAL_IRQ, 0x44, 0);
  let_in();
  show("an edge while masked");
  pulse();
  pulse();
  show("two edges");

  handlers[0x45] = lower_on_third;
  route_pin(SERIAL_IRQ, LEVEL | 0x45, 0);
  pulse();
  show("a level, with its entry's flags");
  route_pin(SERIAL_IRQ, MASKED, 0);
}

static void
pic_handler(struct frame *frame)
{
  note(frame->vector);
  outb(0x20, 0x0b);
  note(inb(0x20));
  if(frame->vector >= 0x28)
    outb(0xa0, 0x20);
  outb(0x20, 0x20);
}

static void
raise_serial_and_disk(void)
{
  inb(0x1f7);
  disk_command(0xe7, 0, 0);
  pulse();
}

static void
set_up_pics(u8 mode)
{
  for(u32 slave = 0; slave < 2; slave++){
    u16 port = slave ? 0xa0 : 0x20;
    outb(port, 0x11);
    outb(port + 1, 0x20 + 8 * slave);
    outb(port + 1, slave ? 2 : 4);
    outb(port + 1, mode);
    outb(port + 1, slave ? 0xbf : 0xeb);
  }
}

static void
pics(void)
{
  for(u32 vector = 0x20; vector < 0x30; vector++)
    handlers[vector] = pic_handler;
  outb(0x3f6, 0);
  set_up_pics(1);
  raise_serial_and_disk();
  show("8259s behind a masked LINT0");
  APIC(LINT0) = 0x700;
  raise_serial_and_disk();
  show("vector and in-service bits, the slave first");
  outb(0x20, 0xc3);
  raise_serial_and_disk();
  show("with priority rotated");
  set_up_pics(3);
  raise_serial_and_disk();
  show("with automatic end of interrupt");
  outb(0x21, 0xfb);
  raise_serial_and_disk();
  show("with the serial port masked");
}

void
main(void)
{
  for(u32 vector = 0x30; vector < 0xff; vector++)
    handlers[vector] = vector == DONE ? 0 : note_and_end;
  local_apic();
  shadows();
  io_apic();
  pics();
}
