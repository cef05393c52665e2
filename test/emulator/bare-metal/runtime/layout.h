// Shared between C and assembly.

#define KERNEL_CODE 0x08
#define KERNEL_DATA 0x10
#define USER_CODE 0x1b
#define USER_DATA 0x23
#define TASK 0x28
// Selectors from here to 0xf8 are the programs' own.
#define SPARE 0x30

#define OTHER_CPU_START 0x8000
#define FIRST_STACK 0x70000
#define TRAP_STACK 0x68000
#define USER_STACK 0x60000
#define LOCAL_APIC 0xfee00000
#define FRAME_BYTES 76
