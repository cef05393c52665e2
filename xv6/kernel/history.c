// The last MAX_HISTORY lines that were typed, in a ring. Id 0 is the oldest of them.

#include "defs.h"
#include "param.h"
#include "spinlock.h"

static struct {
  struct spinlock lock;
  char lines[MAX_HISTORY][INPUT_BUF];
  int oldest; // The index in `lines` of id 0.
  int count;
} history = {.lock = SPINLOCK("history")};

static char *slot(int id) {
  return history.lines[(history.oldest + id) % MAX_HISTORY];
}

void history_add(const char *text) {
  acquire(&history.lock);
  if (history.count == MAX_HISTORY)
    history.oldest = (history.oldest + 1) % MAX_HISTORY;
  else
    history.count++;
  safestrcpy(slot(history.count - 1), text, INPUT_BUF);
  release(&history.lock);
}

int history_count(void) {
  return history.count;
}

// Copies a line into a buffer of INPUT_BUF bytes. Fails if there is no line with this id.
bool history_get(int id, char *buffer) {
  acquire(&history.lock);
  bool found = id >= 0 && id < history.count;
  if (found)
    memcpy(buffer, slot(id), INPUT_BUF);
  release(&history.lock);
  return found;
}
