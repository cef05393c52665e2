// Runs generated programs one after another at one address, each for so many timer interrupts,
// and meanwhile takes their pages away, moves them and write-protects them.
// ../../random-programs/scope.ts describes the same memory from the other side.

#include "runtime.h"

#define TICKS 40
#define TIMER 0x30
#define SYSTEM_CALL 0x40

enum { DATA_PAGES = 20, STACKS = 32, CODE_PAGE = 64, PAGES = 72 };

struct program {
  u32 ring, flags, gate_access, write_protect;
  const void *text;
  u32 bytes, entry, system_call;
};

__asm__(".pushsection .cases, \"ax\"\n.include \"" GENERATED "\"\n.popsection");
extern const struct program programs[], programs_end[];
void leave_frame(void);

// Where to go on after an instruction that is allowed to fault.
u32 resume_at;
u32 other_directory[1024] PAGE_ALIGNED;

static u8 frames[PAGES + 1][PAGE] PAGE_ALIGNED;
static u8 *spare_frame = frames[PAGES];
static u32 ring, ticks, entropy = 1;

static u32
random_below(u32 limit)
{
  entropy = entropy * 1664525 + 1013904223;
  return (entropy >> 8) % limit;
}

// What a trap saved decides what happens next, so no difference in it goes unnoticed.
static void
absorb(struct frame *f)
{
  entropy += f->eax + 3 * f->ebx + 5 * f->ecx + 7 * f->edx + 9 * f->esi + 11 * f->edi + 13 * f->ebp;
  entropy += 15 * f->eip + 17 * f->eflags + 19 * f->error + 21 * f->vector;
}

static void
skip(struct frame *frame)
{
  absorb(frame);
  if(resume_at == 0){
    print("vector %d at %x, ", frame->vector, frame->eip);
    leave_frame();
  }
  frame->eip = resume_at;
}

static void
page_fault(struct frame *frame)
{
  u32 address = READ_CR(2), page = address >> 12 & 1023;

  entropy += address;
  if(address >> 23 != WINDOW >> 23 || page >= PAGES)
    return skip(frame);
  absorb(frame);
  window[page] |= OPEN;
}

static void
move(u32 page)
{
  u8 *old = (u8*)(window[page] & -PAGE);

  memcpy(spare_frame, old, PAGE);
  window[page] = (u32)spare_frame | OPEN;
  memset(old, 0xcc, PAGE);
  spare_frame = old;
}

static void
disturb_paging(u32 esp)
{
  u32 stack = ring == 3 ? STACKS + (esp >> 12 & 15) : 0;  // Ring 0 cannot do without its stack.
  u32 choices[] = {random_below(6), stack, CODE_PAGE + random_below(2)};
  u32 page = choices[random_below(COUNT(choices))];

  switch(random_below(12)){
  case 0: window[page] &= ~PRESENT; break;
  case 1: window[page] &= ~WRITABLE; break;
  case 2: window[page] &= ~USER; break;
  case 3: window[page] &= ~(ACCESSED | DIRTY); break;
  case 4: move(page < 5 ? CODE_PAGE : page); break;  // Programs swap the first few themselves.
  default: return;
  }
  WRITE_CR(3, random_below(2) ? directory : other_directory);
}

static void
tick(struct frame *frame)
{
  absorb(frame);
  APIC(EOI) = 0;
  entropy += window[random_below(PAGES)];
  if(++ticks == TICKS)
    leave_frame();
  disturb_paging(frame->esp);
  APIC(INITIAL_COUNT) = 50 + random_below(6000);
}

static void
run(const struct program *program)
{
  struct frame start = frame_for(program->ring, (void*)program->entry);

  for(u32 page = 0; page < PAGES; page++)
    window[page] |= OPEN;
  WRITE_CR(0, 0x80000011 | program->write_protect << 16);
  flush_tlb();
  memcpy((void*)(WINDOW + CODE_PAGE * PAGE), program->text, program->bytes);
  gdt[6] = segment(WINDOW, 0xfffff, 0xc0f3);
  gdt[7] = segment(WINDOW + 0xff0, 0xef, 0x40f3);
  gdt[8] = segment(0, 0xfffff, 0xc0f3);
  idt[SYSTEM_CALL] = gate(KERNEL_CODE, (void*)program->system_call, program->gate_access);
  tss.esp0 = WINDOW + CODE_PAGE * PAGE;
  ring = program->ring;
  ticks = resume_at = 0;
  start.eflags = program->flags;
  ASM("fninit");
  APIC(INITIAL_COUNT) = 5000;
  enter(&start);
  print("%d ticks\n", ticks);
}

void
main(void)
{
  for(u32 page = 0; page < PAGES; page++)
    window[page] = (u32)frames[page * 5 % PAGES] | OPEN;
  enable_paging(OPEN);
  directory[(WINDOW >> 22) + 1] = directory[WINDOW >> 22];
  directory[LOCAL_APIC >> 22] |= USER;
  memcpy(other_directory, (void*)directory, PAGE);
  for(u32 i = 0; i < DATA_PAGES * PAGE; i += 4)
    AT(WINDOW + i) = i * 0x9e3779b1 >> (i >> 2 & 31);

  for(u32 vector = 0; vector <= 13; vector++)
    handlers[vector] = skip;
  handlers[1] = handlers[3] = handlers[4] = absorb;
  handlers[14] = page_fault;
  handlers[TIMER] = tick;
  APIC(DIVIDE) = 0xb;
  APIC(LVT_TIMER) = TIMER;
  for(const struct program *program = programs; program < programs_end; program++)
    run(program);
}
