// The console as a file: keys go to the line editor, and finished lines wait here for read().

#include "console.h"
#include "defs.h"
#include "file.h"
#include "proc.h"

#define QUEUE_SIZE 1024 // A power of two, so that the counters may wrap.
#define END_OF_FILE CTRL('D')

// The lock also guards the line editor and the state of the key decoders.
static struct {
  struct spinlock lock;
  char queue[QUEUE_SIZE]; // Whole lines, each ending in a newline or END_OF_FILE.
  uint added;             // Bytes ever put in,
  uint taken;             // and ever taken out.
} input = {.lock = SPINLOCK("console")};

static void submit_line(char ending) {
  char text[INPUT_BUF];

  lineedit_finish(text, ending == '\n');
  for (char *c = text; *c != '\0'; c++)
    input.queue[input.added++ % QUEUE_SIZE] = *c;
  input.queue[input.added++ % QUEUE_SIZE] = ending;
  wakeup(&input);
}

// Any key may be an Enter, so one is taken only if there is room for a whole line. The others wait
// in their devices until read() has made room, which is why a long paste loses nothing.
static void take_keys(void) {
  while (QUEUE_SIZE - (input.added - input.taken) >= INPUT_BUF) {
    int key = kbd_key();
    if (key == KEY_NONE)
      key = uart_key();

    switch (key) {
    case KEY_NONE:
      return;
    case KEY_IGNORED:
      break;
    case '\n':
    case '\r':
      submit_line('\n');
      break;
    case END_OF_FILE:
      submit_line(END_OF_FILE);
      break;
    case CTRL('P'):
      procdump();
      break;
    default:
      lineedit_key(key);
    }
  }
}

// The keyboard or the serial port has something.
void consoleintr(void) {
  acquire(&input.lock);
  take_keys();
  release(&input.lock);
}

// Takes up to n bytes of the first line in the queue, which must not be empty.
static int take_line(char *to, int n) {
  int count = 0;

  while (count < n) {
    char c = input.queue[input.taken % QUEUE_SIZE];
    // The end of a file is a read that returns 0, so any text before it needs a read of its own.
    if (c == END_OF_FILE && count > 0)
      break;
    input.taken++;
    if (c == END_OF_FILE)
      break;
    to[count++] = c;
    if (c == '\n')
      break;
  }
  return count;
}

static int consoleread(char *to, int n) {
  struct proc *p = myproc();

  acquire(&input.lock);
  while (n > 0 && input.taken == input.added && !p->killed)
    sleep(&input, &input.lock);
  int count = p->killed ? -1 : take_line(to, n);

  // Keys that were left in their devices will not interrupt again.
  take_keys();
  release(&input.lock);
  return count;
}

static int consolewrite(const char *from, int n) {
  // In pieces, because interrupts are off while the display is held.
  for (int done = 0; done < n;) {
    int piece_end = done + min(n - done, 256);
    display_begin();
    while (done < piece_end)
      display_put(from[done++]);
    display_end();
  }
  return n;
}

void consoleinit(void) {
  devsw[CONSOLE] = (struct devsw){.read = consoleread, .write = consolewrite};
  ioapicenable(IRQ_KBD, 0);
  ioapicenable(IRQ_COM1, 0);
  consoleintr(); // For keys that came before anybody was listening.
}
