// Turns what a terminal sends into keys. Most keys are one byte. The others are ESC [ or ESC O,
// then perhaps numbers, then a final character: ESC [ D is Left, and ESC [ 3 ~ is Delete.

#include "console.h"

#define RUBOUT 0x7f // What most terminals send for Backspace.

static enum { PLAIN, AFTER_RETURN, AFTER_ESCAPE, IN_NUMBER, AFTER_NUMBER } state;
static uint number; // The sequence's first. Any others tell of Shift and Ctrl.

static int numbered_key(void) {
  static const short keys[] = {
      [1] = KEY_HOME, [3] = KEY_DELETE, [4] = KEY_END, [7] = KEY_HOME, [8] = KEY_END,
  };

  return number < NELEM(keys) ? keys[number] : KEY_IGNORED;
}

static int key_for(uchar final) {
  static const short keys[] = {
      ['A'] = KEY_UP,   ['B'] = KEY_DOWN, ['C'] = KEY_RIGHT,
      ['D'] = KEY_LEFT, ['F'] = KEY_END,  ['H'] = KEY_HOME,
  };

  if (final == '~')
    return numbered_key();
  return final < NELEM(keys) ? keys[final] : KEY_IGNORED;
}

static int continue_sequence(uchar byte) {
  if (byte >= '@') {
    state = PLAIN;
    return key_for(byte);
  }
  if (state == IN_NUMBER && byte >= '0' && byte <= '9')
    number = number * 10 + (byte - '0');
  else
    state = AFTER_NUMBER;
  return KEY_IGNORED;
}

int ansi_decode(uchar byte) {
  // A control character breaks off a sequence, so that Enter always works.
  if ((state == IN_NUMBER || state == AFTER_NUMBER) && byte >= ' ' && byte < RUBOUT)
    return continue_sequence(byte);

  if (state == AFTER_ESCAPE && (byte == '[' || byte == 'O')) {
    state = IN_NUMBER;
    number = 0;
    return KEY_IGNORED;
  }

  // Pasted text may end its lines with both characters.
  bool second_half = state == AFTER_RETURN && byte == '\n';
  state = byte == ESC ? AFTER_ESCAPE : byte == '\r' ? AFTER_RETURN : PLAIN;
  if (byte == ESC || second_half)
    return KEY_IGNORED;
  return byte == RUBOUT ? CTRL('H') : byte;
}
