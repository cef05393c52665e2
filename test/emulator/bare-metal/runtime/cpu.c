#include "runtime.h"

u64 gdt[32], idt[256];
struct tss tss;
struct frame last;
void (*handlers[256])(struct frame*);
volatile u32 directory[1024] PAGE_ALIGNED, window[1024] PAGE_ALIGNED;

static void (*volatile other_cpu_body)(u32);

void leave_frame(void);

void*
memcpy(void *to, const void *from, u32 bytes)
{
  void *next = to;
  __asm__ volatile("rep movsb" : "+D"(next), "+S"(from), "+c"(bytes) : : "memory");
  return to;
}

void*
memset(void *to, int byte, u32 bytes)
{
  void *next = to;
  __asm__ volatile("rep stosb" : "+D"(next), "+c"(bytes) : "a"(byte) : "memory");
  return to;
}

u64
segment(u32 base, u32 limit, u32 attributes)
{
  u32 high = (base & 0xff000000) | (limit & 0xf0000) | attributes << 8 | (base >> 16 & 0xff);
  return (u64)high << 32 | base << 16 | (limit & 0xffff);
}

u64
gate(u32 selector, const void *offset, u32 access)
{
  return (u64)(((u32)offset & 0xffff0000) | access << 8) << 32 | selector << 16 | (u16)(u32)offset;
}

static void
load_tables(void)
{
  struct __attribute__((packed)) { u16 limit; void *base; } g = {sizeof(gdt) - 1, gdt},
                                                            i = {sizeof(idt) - 1, idt};
  __asm__ volatile("lgdt %0; lidt %1" : : "m"(g), "m"(i) : "memory");
  APIC(SPURIOUS) = 0x1ff;
  APIC(LINT0) = MASKED;
}

void
begin(void)
{
  outb(0x21, 0xff);
  outb(0xa1, 0xff);
  gdt[KERNEL_CODE >> 3] = segment(0, 0xfffff, 0xc09b);
  gdt[KERNEL_DATA >> 3] = segment(0, 0xfffff, 0xc093);
  gdt[USER_CODE >> 3] = segment(0, 0xfffff, 0xc0fb);
  gdt[USER_DATA >> 3] = segment(0, 0xfffff, 0xc0f3);
  gdt[TASK >> 3] = segment((u32)&tss, 104 + sizeof(tss.io_denied) - 1, 0x89);
  for(int i = 0; i < 256; i++)
    idt[i] = gate(KERNEL_CODE, trap_stubs[i], i == 3 || i == 4 || i == DONE ? 0xee : 0x8e);
  tss.esp0 = TRAP_STACK;
  tss.ss0 = KERNEL_DATA;
  tss.io_map = 104;
  memset(tss.io_denied, 0xff, sizeof(tss.io_denied));
  load_tables();
  __asm__ volatile("ltr %w0" : : "r"(TASK));
  WRITE_CR(0, 0x11);

  main();

  __asm__ volatile("outw %w0, %w1" : : "a"(0x2000), "d"(0x604));
  for(;;)
    ASM("cli; hlt");
}

void
begin_other_cpu(void)
{
  void (*body)(u32) = other_cpu_body;

  load_tables();
  other_cpu_body = 0;
  body(APIC(APIC_ID) >> 24);
  for(;;)
    ASM("cli; hlt");
}

void
start_cpu(u32 id, void (*body)(u32))
{
  other_cpu_body = body;
  APIC(ICR_HIGH) = id << 24;
  APIC(ICR) = 0xc500;
  APIC(ICR) = 0x8500;
  for(int i = 0; i < 2; i++)
    APIC(ICR) = 0x600 | OTHER_CPU_START >> 12;
  while(other_cpu_body)
    ASM("pause");
}

void
trap(struct frame *frame)
{
  if(handlers[frame->vector]){
    handlers[frame->vector](frame);
    return;
  }
  last = *frame;
  if((frame->cs & 3) == 0){
    last.esp = (u32)&frame->esp;
    __asm__("mov %%ss, %0" : "=r"(last.ss));
  }
  leave_frame();
}

struct frame
frame_for(int ring, const void *code)
{
  u32 data = ring ? USER_DATA : KERNEL_DATA;

  return (struct frame){.gs = data, .fs = data, .es = data, .ds = data, .ss = data,
                        .cs = ring ? USER_CODE : KERNEL_CODE, .eip = (u32)code,
                        .eflags = 2, .esp = USER_STACK};
}

void
flush_tlb(void)
{
  WRITE_CR(3, directory);
}

void
enable_paging(u32 low_memory_rights)
{
  for(u32 i = 0; i < 8; i++)
    directory[i] = i << 22 | LARGE | low_memory_rights;
  directory[LOCAL_APIC >> 22] = (LOCAL_APIC & 0xffc00000) | LARGE | PRESENT | WRITABLE;
  directory[WINDOW >> 22] = (u32)window | OPEN;
  WRITE_CR(4, 0x10);
  flush_tlb();
  WRITE_CR(0, READ_CR(0) | 0x80000000);
}
