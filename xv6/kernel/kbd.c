// The PS/2 keyboard, with a US layout. It sends a key's scan code when the key goes down, and the
// same code with RELEASED when it comes up.

#include "console.h"
#include "string.h"
#include "x86.h"

#define KBD_DATA 0x60
#define KBD_STATUS 0x64
#define HAS_BYTE 0x01
#define FROM_MOUSE 0x20

#define RELEASED 0x80
#define EXTENDED 0xe0 // Comes before the codes of keys that the first PC lacked.

#define SCAN_CTRL 0x1d
#define SCAN_LEFT_SHIFT 0x2a
#define SCAN_RIGHT_SHIFT 0x36
#define SCAN_CAPS_LOCK 0x3a

// Scan codes run along the rows of the keyboard.
static const struct {
  uchar first_code;
  const char *plain, *shifted;
} rows[] = {
    {0x02, "1234567890-=\b", "!@#$%^&*()_+\b"},
    {0x0f, "\tqwertyuiop[]\n", "\tQWERTYUIOP{}\n"},
    {0x1e, "asdfghjkl;'`", "ASDFGHJKL:\"~"},
    {0x2b, "\\zxcvbnm,./", "|ZXCVBNM<>?"},
    {0x37, "*", "*"},
    {0x39, " ", " "},
    {0x47, "789-456+1230.", "789-456+1230."}, // The keypad.
};

// The keys whose codes come after EXTENDED.
static const short extended_keys[RELEASED] = {
    [0x1c] = '\n',     [0x35] = '/',       [0x47] = KEY_HOME, [0x48] = KEY_UP,
    [0x4b] = KEY_LEFT, [0x4d] = KEY_RIGHT, [0x4f] = KEY_END,  [0x50] = KEY_DOWN,
    [0x53] = KEY_DELETE,
};

static bool is_down[RELEASED];
static bool caps_lock;
static bool after_extended;

static int character_for(uchar code) {
  for (uint r = 0; r < NELEM(rows); r++) {
    uint column = code - rows[r].first_code;
    if (column >= strlen(rows[r].plain))
      continue;

    char plain = rows[r].plain[column];
    bool is_letter = plain >= 'a' && plain <= 'z';
    bool shift = is_down[SCAN_LEFT_SHIFT] || is_down[SCAN_RIGHT_SHIFT];
    if (is_down[SCAN_CTRL])
      return is_letter ? CTRL(plain) : KEY_IGNORED;
    return shift != (caps_lock && is_letter) ? rows[r].shifted[column] : plain;
  }
  return KEY_IGNORED;
}

static int decode(uchar byte) {
  bool extended = after_extended;
  bool pressed = !(byte & RELEASED);
  uchar code = byte & ~RELEASED;

  after_extended = byte == EXTENDED;
  // The right Ctrl is the left one, extended.
  if (extended && code != SCAN_CTRL)
    return pressed ? extended_keys[code] : KEY_IGNORED;

  if (code == SCAN_CAPS_LOCK && pressed && !is_down[code])
    caps_lock = !caps_lock;
  is_down[code] = pressed;
  return pressed ? character_for(code) : KEY_IGNORED;
}

// Takes one byte from the keyboard, and returns the key that it completes.
int kbd_key(void) {
  uchar status = inb(KBD_STATUS);

  if (!(status & HAS_BYTE))
    return KEY_NONE;
  uchar byte = inb(KBD_DATA);
  return status & FROM_MOUSE ? KEY_IGNORED : decode(byte);
}
