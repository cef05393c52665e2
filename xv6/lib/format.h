// What the kernel's cprintf() and the programs' printf() have in common.
#pragma once

typedef __builtin_va_list va_list;
#define va_start __builtin_va_start
#define va_arg __builtin_va_arg
#define va_end __builtin_va_end

// Takes the formatted text, a character at a time.
typedef void format_sink(char c, void *context);

// Knows %d %u %x %p %c %s and %%, with an optional width: %5d, %-14s, %08x.
void vformat(format_sink *sink, void *context, const char *format, va_list args);
