// Keeps the screen and the serial terminal showing the same thing: all output so far, and after it
// the line that is being typed.
//
// Positions in that line are only ever reached by stepping from the cursor, never remembered, so
// it makes no difference where the line begins or whether the screen has scrolled.

#include "console.h"
#include "defs.h"
#include "proc.h"
#include "x86.h"

// Whoever holds this takes no other lock, so cprintf() is safe with any other held.
static struct spinlock display_lock = SPINLOCK("display");

static struct line shown;  // The line as it now appears. The cursor is at its caret.
static struct line hidden; // The same, put aside between display_begin() and display_end().
static const struct line no_line;

// Not always the screen's: that takes a cell for each byte of a UTF-8 character.
static int terminal_column;

// The APIC ID of the CPU that is reporting a panic.
#define NOBODY (-1)
static int seized_by = NOBODY;

void display_init(void) {
  screen_init();
  uart_init();
}

// Keeps the display for this CPU from now on, whatever state the lock is in.
void display_seize(void) {
  int expected = NOBODY;

  cli();
  __atomic_compare_exchange_n(&seized_by, &expected, lapicid(), false, __ATOMIC_SEQ_CST,
                              __ATOMIC_SEQ_CST);
}

static void lock_display(void) {
  if (seized_by == NOBODY)
    acquire(&display_lock);
  else if (seized_by != lapicid())
    halt();
}

static void unlock_display(void) {
  if (seized_by == NOBODY)
    release(&display_lock);
}

static int column_after(char c) {
  if (c == '\n' || c == '\r')
    return 0;
  if (c == '\t')
    return terminal_column + TAB_WIDTH - terminal_column % TAB_WIDTH;
  if (c == '\b')
    return terminal_column - (terminal_column > 0);
  return terminal_column + !CONTINUES(c);
}

// One character of output. The caller is between display_begin() and display_end().
void display_put(char c) {
  terminal_column = column_after(c) % COLUMNS;
  uart_put(c);
  screen_put(c);
}

static void send(const char *sequence) {
  while (*sequence != '\0')
    uart_put(*sequence++);
}

// Draws one cell of the line. The terminal may be wider than the screen, so tell it when to wrap.
static void step_forward(char c, char next) {
  display_put(c == '\t' ? ' ' : c);
  if (!CONTINUES(next) && terminal_column == 0)
    send("\r\n");
}

// A terminal's backspace stops at the margin. From there it takes "up, then 79 to the right".
static void step_back(char over) {
  screen_back();
  if (CONTINUES(over))
    return;
  send(terminal_column == 0 ? "\033[A\033[79C" : "\b");
  terminal_column = (terminal_column + COLUMNS - 1) % COLUMNS;
}

static char shown_at(int position) {
  return position < shown.length ? shown.text[position] : ' ';
}

static void move_cursor(int position) {
  for (; shown.caret > position; shown.caret--)
    step_back(shown_at(shown.caret - 1));
  for (; shown.caret < position; shown.caret++)
    step_forward(shown_at(shown.caret), shown_at(shown.caret + 1));
}

static int characters(const struct line *line) {
  int count = 0;

  for (int i = 0; i < line->length; i++)
    count += !CONTINUES(line->text[i]);
  return count;
}

// Changes what is shown into `line`, drawing from the first character that differs.
static void redraw(const struct line *line) {
  int same = 0;

  while (same < line->length && shown.text[same] == line->text[same])
    same++;
  while (CONTINUES(line->text[same]))
    same--;

  if (same < shown.length || same < line->length) {
    // The old line may have been longer in bytes, for the screen, or in characters.
    int surplus = characters(&shown) - characters(line);
    if (surplus < shown.length - line->length)
      surplus = shown.length - line->length;
    move_cursor(same);
    strcpy(shown.text, line->text);
    shown.length = line->length;
    move_cursor(line->length + (surplus > 0 ? surplus : 0)); // Blanks that out.
  }
  move_cursor(line->caret);
}

void display_line(const struct line *line) {
  lock_display();
  redraw(line);
  unlock_display();
}

// The line is finished. It stays where it is, and from now on counts as output.
void display_leave_line(bool newline) {
  lock_display();
  shown = no_line;
  if (newline)
    display_put('\n');
  unlock_display();
}

// Output goes between these two. A half-typed line makes way for it, and reappears after it.
void display_begin(void) {
  lock_display();
  hidden = shown;
  redraw(&no_line);
}

void display_end(void) {
  redraw(&hidden);
  unlock_display();
}
