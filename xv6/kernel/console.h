// The console is a keyboard and a screen, with a serial port that can stand in for both.
//
//   kbd.c ----------+                    history.c
//                   +--> console.c <--> lineedit.c --> display.c --+--> screen.c
//   uart.c, ansi.c -+        |                             ^       +--> uart.c
//                            v                             |
//                          read()                 write(), cprintf()
#pragma once

#include "kernel.h"
#include "param.h"

#define COLUMNS 80
#define ROWS 25
#define TAB_WIDTH 8

// A key is a character, or one of these.
enum {
  KEY_NONE = -1,   // The device has nothing more.
  KEY_IGNORED = 0, // A byte that completes no key.
  KEY_LEFT = 0x100,
  KEY_RIGHT,
  KEY_UP,
  KEY_DOWN,
  KEY_HOME,
  KEY_END,
  KEY_DELETE,
};

#define CTRL(letter) ((letter) & 0x1f)
#define ESC 0x1b

// In UTF-8, such a byte belongs to the character that an earlier one began.
#define CONTINUES(byte) (((byte) & 0xc0) == 0x80)

#define MAX_LINE (INPUT_BUF - 1)

// A line that is being typed.
struct line {
  char text[INPUT_BUF]; // Always ends in a NUL.
  int length;
  int caret; // From 0 to length: the next character goes before text[caret].
};

// ansi.c
int ansi_decode(uchar byte);

// display.c
void display_line(const struct line *line);
void display_leave_line(bool newline);

// kbd.c
int kbd_key(void);

// lineedit.c
void lineedit_key(int key);
void lineedit_finish(char text[INPUT_BUF], bool newline);

// screen.c
void screen_init(void);
void screen_put(char c);
void screen_back(void);
int screen_column(void);

// uart.c
void uart_init(void);
void uart_put(char c);
int uart_key(void);
