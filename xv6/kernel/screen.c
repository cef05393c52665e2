// The PC's text screen: an array of cells in memory, each a character under a byte of colours.

#include "console.h"
#include "defs.h"
#include "memlayout.h"
#include "x86.h"

#define CELLS ((ushort *)P2V(0xb8000))
#define CELL(c) (0x0700 | (uchar)(c)) // Grey on black.

// The cursor's position is in two registers of the display controller.
#define CRT_CHOICE 0x3d4
#define CRT_WINDOW 0x3d5
#define CURSOR_HIGH 0x0e
#define CURSOR_LOW 0x0f

static int cursor; // An index into CELLS.

static void show_cursor(void) {
  outb(CRT_CHOICE, CURSOR_HIGH);
  outb(CRT_WINDOW, cursor / 256);
  outb(CRT_CHOICE, CURSOR_LOW);
  outb(CRT_WINDOW, cursor % 256);
}

// Goes on from where the firmware's messages end.
void screen_init(void) {
  outb(CRT_CHOICE, CURSOR_HIGH);
  uint position = inb(CRT_WINDOW) * 256;
  outb(CRT_CHOICE, CURSOR_LOW);
  position += inb(CRT_WINDOW);
  cursor = position < ROWS * COLUMNS ? position : 0;
}

int screen_column(void) {
  return cursor % COLUMNS;
}

static void scroll(void) {
  ushort *last_row = CELLS + (ROWS - 1) * COLUMNS;

  memmove(CELLS, CELLS + COLUMNS, (ROWS - 1) * COLUMNS * sizeof(ushort));
  for (int column = 0; column < COLUMNS; column++)
    last_row[column] = CELL(' ');
  cursor -= COLUMNS;
}

void screen_put(char c) {
  switch (c) {
  case '\n':
    cursor += COLUMNS - screen_column();
    break;
  case '\r':
    cursor -= screen_column();
    break;
  case '\t':
    cursor += TAB_WIDTH - cursor % TAB_WIDTH;
    break;
  case '\b':
    if (screen_column() > 0)
      cursor--;
    break;
  default:
    CELLS[cursor++] = CELL(c);
  }

  if (cursor >= ROWS * COLUMNS)
    scroll();
  show_cursor();
}

// Moves the cursor one cell back, to the end of the row above if need be.
void screen_back(void) {
  if (cursor > 0)
    cursor--;
  show_cursor();
}
