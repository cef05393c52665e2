// The kernel's own messages, and its last words.

#include "defs.h"
#include "format.h"
#include "memlayout.h"
#include "x86.h"

#define MAX_CALLERS 10

static void to_display(char c, void *context) {
  display_put(c);
}

// Prints on the console. It is safe anywhere: in an interrupt handler, and with any lock held.
void cprintf(const char *format, ...) {
  va_list args;

  va_start(args, format);
  display_begin();
  vformat(to_display, NULL, format, args);
  display_end();
  va_end(args);
}

// Stops this CPU for good.
void halt(void) {
  cli();
  for (;;)
    hlt();
}

// What %ebp points at in a running function.
struct frame {
  struct frame *caller;
  uint return_address;
};

// For when the kernel itself has gone wrong. Nothing that a program does may lead here.
void panic(const char *message) {
  display_seize();
  cprintf("panic: %s\ncalled from", message);

  struct frame *frame = __builtin_frame_address(0);
  for (int i = 0; i < MAX_CALLERS && V2P(frame) <= PHYSTOP - sizeof(*frame); i++) {
    cprintf(" %x", frame->return_address);
    frame = frame->caller;
  }
  cprintf("\n");
  halt();
}
