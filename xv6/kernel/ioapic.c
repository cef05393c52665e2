// The I/O APIC, which takes the devices' interrupt lines and passes each on to a chosen CPU.

#include "defs.h"
#include "proc.h"
#include "x86.h"

// Its many registers are reached through two: one chooses, and the other shows the chosen one.
#define CHOICE (*(volatile uint *)0xfec00000)
#define WINDOW (*(volatile uint *)0xfec00010)

#define ROUTE_VECTOR(irq) (0x10 + 2 * (irq))
#define ROUTE_TARGET(irq) (0x11 + 2 * (irq))

// The mask registers of the PC's two older interrupt controllers.
#define PIC_MASTER_MASK 0x21
#define PIC_SLAVE_MASK 0xa1

// The I/O APIC starts with every line masked. The older controllers have to be told.
void ioapicinit(void) {
  outb(PIC_MASTER_MASK, 0xff);
  outb(PIC_SLAVE_MASK, 0xff);
}

// From now on, a rising edge on line `irq` interrupts cpus[cpu] with trap T_IRQ0 + irq.
void ioapicenable(int irq, int cpu) {
  CHOICE = ROUTE_TARGET(irq);
  WINDOW = (uint)cpus[cpu].apicid << 24;
  CHOICE = ROUTE_VECTOR(irq);
  WINDOW = T_IRQ0 + irq;
}
