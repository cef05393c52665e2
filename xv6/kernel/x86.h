// Instructions that C has no words for.
#pragma once

#include "types.h"

#define INSTRUCTION static inline __attribute__((always_inline))

// I/O ports

INSTRUCTION uchar inb(ushort port) {
  uchar byte;
  asm volatile("inb %w[port], %[byte]" : [byte] "=a"(byte) : [port] "Nd"(port));
  return byte;
}

INSTRUCTION void outb(ushort port, uchar byte) {
  asm volatile("outb %[byte], %w[port]" : : [byte] "a"(byte), [port] "Nd"(port));
}

INSTRUCTION void insl(ushort port, void *to, uint words) {
  asm volatile("rep insl" : "+D"(to), "+c"(words) : "d"(port) : "memory");
}

INSTRUCTION void outsl(ushort port, const void *from, uint words) {
  asm volatile("rep outsl" : "+S"(from), "+c"(words) : "d"(port) : "memory");
}

// Filling and copying

INSTRUCTION void stosb(void *to, uchar byte, uint bytes) {
  asm volatile("rep stosb" : "+D"(to), "+c"(bytes) : "a"(byte) : "memory");
}

INSTRUCTION void stosl(void *to, uint word, uint words) {
  asm volatile("rep stosl" : "+D"(to), "+c"(words) : "a"(word) : "memory");
}

INSTRUCTION void movsb(void *to, const void *from, uint bytes) {
  asm volatile("rep movsb" : "+D"(to), "+S"(from), "+c"(bytes) : : "memory");
}

INSTRUCTION void movsl(void *to, const void *from, uint words) {
  asm volatile("rep movsl" : "+D"(to), "+S"(from), "+c"(words) : : "memory");
}

// Interrupts and waiting

INSTRUCTION void cli(void) {
  asm volatile("cli" : : : "memory");
}

INSTRUCTION void sti(void) {
  asm volatile("sti" : : : "memory");
}

INSTRUCTION void hlt(void) {
  asm volatile("hlt");
}

// For the body of a loop that waits on another CPU. Makes the compiler read memory afresh.
INSTRUCTION void cpu_relax(void) {
  asm volatile("pause" : : : "memory");
}

// The CPU's own registers

INSTRUCTION uint readeflags(void) {
  uint flags;
  asm volatile("pushfl\n\tpopl %[flags]" : [flags] "=r"(flags));
  return flags;
}

// The address that the last page fault was about.
INSTRUCTION uint rcr2(void) {
  uint address;
  asm volatile("movl %%cr2, %[address]" : [address] "=r"(address));
  return address;
}

// Switches page directory, and forgets every cached translation.
INSTRUCTION void lcr3(uint physical) {
  asm volatile("movl %[physical], %%cr3" : : [physical] "r"(physical) : "memory");
}

struct __attribute__((packed)) table_register {
  ushort last_byte;
  const void *table;
};

INSTRUCTION void lgdt(const void *table, uint size) {
  struct table_register value = {size - 1, table};
  asm volatile("lgdt %[value]" : : [value] "m"(value) : "memory");
}

INSTRUCTION void lidt(const void *table, uint size) {
  struct table_register value = {size - 1, table};
  asm volatile("lidt %[value]" : : [value] "m"(value) : "memory");
}

INSTRUCTION void ltr(ushort selector) {
  asm volatile("ltr %[selector]" : : [selector] "r"(selector) : "memory");
}
