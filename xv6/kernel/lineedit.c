// The line editor: what each key does to the line being typed. It changes only the text and the
// caret, and leaves it to display.c to show the result. The caller holds the console's lock.

#include "console.h"
#include "defs.h"

static struct line line;

// How many times Up has been pressed, less Down: 1 shows the newest line of the history.
static int steps_back;

// What was being typed before the first Up.
static char draft[INPUT_BUF];

// A terminal sends a character such as é as several bytes of UTF-8. They wait here for the last, so
// that the line holds only whole characters.
static char typed[4];
static int typed_bytes;

// How many bytes the character that begins with this one has.
static int character_size(uchar first) {
  return first < 0xc0 ? 1 : first < 0xe0 ? 2 : first < 0xf0 ? 3 : 4;
}

static void insert(char c) {
  if (!CONTINUES(c))
    typed_bytes = 0;
  else if (typed_bytes == 0)
    return;
  typed[typed_bytes++] = c;

  int size = character_size(typed[0]);
  if (typed_bytes < size)
    return;
  typed_bytes = 0;
  if (line.length + size > MAX_LINE)
    return;

  char *at = line.text + line.caret;
  memmove(at + size, at, strlen(at) + 1);
  memmove(at, typed, size);
  line.length += size;
  line.caret += size;
}

// A step to the left may have ended in the middle of a character.
static void align_caret(void) {
  while (CONTINUES(line.text[line.caret]))
    line.caret--;
}

static void delete_at_caret(void) {
  if (line.caret == line.length)
    return;

  char *at = line.text + line.caret;
  int size = character_size(*at);
  memmove(at, at + size, strlen(at + size) + 1);
  line.length -= size;
}

static void replace_text(const char *text) {
  strcpy(line.text, text);
  line.caret = line.length = strlen(text);
}

// Shows a copy of the line that many steps back in the history, if there is one.
static void recall(int steps) {
  char old[INPUT_BUF];

  if (steps < 0 || (steps > 0 && !history_get(history_count() - steps, old)))
    return;
  if (steps_back == 0)
    strcpy(draft, line.text);
  replace_text(steps == 0 ? draft : old);
  steps_back = steps;
}

void lineedit_key(int key) {
  switch (key) {
  case KEY_LEFT:
    if (line.caret > 0)
      line.caret--;
    break;
  case KEY_RIGHT:
    if (line.caret < line.length)
      line.caret += character_size(line.text[line.caret]);
    break;
  case KEY_HOME:
    line.caret = 0;
    break;
  case KEY_END:
    line.caret = line.length;
    break;
  case KEY_UP:
    recall(steps_back + 1);
    break;
  case KEY_DOWN:
    recall(steps_back - 1);
    break;
  case KEY_DELETE:
    delete_at_caret();
    break;
  case CTRL('H'): // Backspace
    if (line.caret > 0) {
      line.caret--;
      align_caret();
      delete_at_caret();
    }
    break;
  case CTRL('U'):
    replace_text("");
    break;
  default:
    if (key >= ' ' || key == '\t')
      insert(key);
  }
  align_caret();
  display_line(&line);
}

// Hands over the whole line, wherever the caret is, and starts a new one.
void lineedit_finish(char text[INPUT_BUF], bool newline) {
  strcpy(text, line.text);
  if (line.length > 0)
    history_add(text);

  line.caret = line.length;
  display_line(&line);
  display_leave_line(newline);

  replace_text("");
  steps_back = 0;
}
