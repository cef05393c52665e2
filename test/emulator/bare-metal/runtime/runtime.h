// What bare-metal test programs stand on. `main` starts in ring 0 with flat segments, paging and
// interrupts off. What it prints goes to the serial port, and the machine stops when it returns.

#include "layout.h"

typedef unsigned char u8;
typedef unsigned short u16;
typedef unsigned int u32;
typedef unsigned long long u64;

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define PAGE 4096
#define PAGE_ALIGNED __attribute__((aligned(PAGE)))
#define AT(address) (*(volatile u32*)(address))

void main(void);
// Knows %s, %d, %x and %c.
void print(const char *format, ...);
void *memcpy(void *to, const void *from, u32 bytes);
void *memset(void *to, int byte, u32 bytes);

// Traps

struct frame {
  u32 edi, esi, ebp, unused, ebx, edx, ecx, eax;
  u32 gs, fs, es, ds;
  u32 vector, error, eip, cs, eflags, esp, ss;
};

#define FLAG_IF 0x200
#define FLAG_IOPL3 0x3000
#define DONE 0x7f  // The vector with which a case ends.

// A trap with a handler resumes afterwards. One without is stored in `last`, and ends `enter`.
extern void (*handlers[256])(struct frame*);
extern struct frame last;
void enter(struct frame *start);
struct frame frame_for(int ring, const void *code);

// The address of some assembly that ends with `int $DONE`.
#define CODE(text) CODE_NUMBERED(text, __COUNTER__)
#define CODE_NUMBERED(text, n) CODE_LABELLED(text, n)
#define CODE_LABELLED(text, n) ({ \
  extern char case##n[]; \
  __asm__(".ifndef case" #n "\n.pushsection .cases, \"ax\"\ncase" #n ": " text "\n" \
          "int $0x7f\n.popsection\n.endif"); \
  case##n; })

// Runs a case, and prints it with its EAX or the trap that ended it.
#define RING0(text) attempt(text, frame_for(0, CODE(text)))
#define RING3(text) attempt(text, frame_for(3, CODE(text)))
void attempt(const char *text, struct frame start);

// Descriptors

struct tss {
  u32 link, esp0, ss0, other[22];
  u16 trap, io_map;
  u8 io_denied[128 + 1];
};

extern u64 gdt[32], idt[256];
extern struct tss tss;
extern char trap_stubs[256][16];
// `attributes` has the access byte, and G, D/B and AVL in bits 15, 14 and 12.
u64 segment(u32 base, u32 limit, u32 attributes);
u64 gate(u32 selector, const void *offset, u32 access);

// Paging

enum { PRESENT = 1, WRITABLE = 2, USER = 4, OPEN = 7, ACCESSED = 0x20, DIRTY = 0x40, LARGE = 0x80 };
#define WINDOW 0x40000000
extern volatile u32 directory[1024], window[1024];
// Maps the first 32 MB and the APICs to themselves, and WINDOW through the page table `window`.
void enable_paging(u32 low_memory_rights);
void flush_tlb(void);

// Devices

#define APIC(offset) AT(LOCAL_APIC + (offset))
enum { APIC_ID = 0x20, TPR = 0x80, PPR = 0xa0, EOI = 0xb0, SPURIOUS = 0xf0, ICR = 0x300 };
enum { ICR_HIGH = 0x310, LVT_TIMER = 0x320, LINT0 = 0x350, MASKED = 0x10000 };
enum { INITIAL_COUNT = 0x380, CURRENT_COUNT = 0x390, DIVIDE = 0x3e0 };

void start_cpu(u32 id, void (*body)(u32 id));
void route_pin(u32 pin, u32 entry, u32 destination);
u32 read_io_apic(u32 index);
// These use the second disk.
void disk_command(u32 command, u32 sector, u32 count);
void wait_for_disk(void);
void read_sectors(void *to, u32 sector, u32 count);
void write_sectors(const void *from, u32 sector, u32 count);

static inline u8
inb(u16 port)
{
  u8 value;
  __asm__ volatile("inb %1, %0" : "=a"(value) : "d"(port));
  return value;
}

static inline void
outb(u16 port, u8 value)
{
  __asm__ volatile("outb %0, %1" : : "a"(value), "d"(port));
}

#define ASM(text) __asm__ volatile(text : : : "memory")
#define READ_CR(n) ({ u32 v; __asm__ volatile("mov %%cr" #n ", %0" : "=r"(v)); v; })
#define WRITE_CR(n, v) __asm__ volatile("mov %0, %%cr" #n : : "r"((u32)(v)) : "memory")
