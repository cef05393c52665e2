/** Scan code set 1, on a US keyboard. A key's release is its press with bit 7 set. */

const RELEASE = 0x80;
/** Comes before the press and the release of the keys that the PC/XT did not have. */
const EXTENDED = 0xe0;
const SHIFT = 0x2a;
const ALT = 0x38;
const CONTROL = 0x1d;

/** The keys held down together, in the order of pressing. 0xe0nn is an extended key. */
type Chord = readonly number[];

/** Each row's first scan code, and what its keys type without and with Shift. */
const KEY_ROWS: readonly [number, string, string][] = [
  [0x02, '1234567890-=', '!@#$%^&*()_+'],
  [0x10, 'qwertyuiop[]', 'QWERTYUIOP{}'],
  [0x1e, "asdfghjkl;'`", 'ASDFGHJKL:"~'],
  [0x2b, '\\zxcvbnm,./', '|ZXCVBNM<>?'],
];

/** By the last character of an escape sequence: ↑ ↓ → ←, End, Home, F1 to F4. */
const LETTER_KEYS: Readonly<Record<string, number>> = {
  ...{ A: 0xe048, B: 0xe050, C: 0xe04d, D: 0xe04b, F: 0xe04f, H: 0xe047 },
  ...{ P: 0x3b, Q: 0x3c, R: 0x3d, S: 0x3e },
};

/** By the number before `~`: Home, Insert, Delete, End, Page Up, Page Down, Home, End, F1 to F12. */
const NUMBER_KEYS: Readonly<Record<string, number>> = {
  ...{ 1: 0xe047, 2: 0xe052, 3: 0xe053, 4: 0xe04f, 5: 0xe049, 6: 0xe051, 7: 0xe047, 8: 0xe04f },
  ...{ 11: 0x3b, 12: 0x3c, 13: 0x3d, 14: 0x3e, 15: 0x3f, 17: 0x40, 18: 0x41, 19: 0x42 },
  ...{ 20: 0x43, 21: 0x44, 23: 0x57, 24: 0x58 },
};

function characterChords(): Map<string, Chord> {
  const chords = new Map<string, Chord>();
  for (const [first, plain, shifted] of KEY_ROWS) {
    for (let index = 0; index < plain.length; index++) {
      chords.set(plain[index], [first + index]);
      chords.set(shifted[index], [SHIFT, first + index]);
    }
  }
  for (const [character, chord] of [...chords]) {
    if (/[a-z@[\\\]^_]/.test(character)) {
      chords.set(String.fromCharCode(character.charCodeAt(0) & 0x1f), [CONTROL, ...chord]);
    }
  }
  return chords
    .set('\x1b', [0x01])
    .set('\x7f', [0x0e])
    .set('\t', [0x0f])
    .set('\x1b[Z', [SHIFT, 0x0f])
    .set('\r', [0x1c])
    .set(' ', [0x39]);
}

const CHARACTER_CHORDS = characterChords();

function sequenceChord(key: string): Chord | undefined {
  if (!key.startsWith('\x1b')) return undefined;
  const [number, modifiers = '1'] = key.slice(2, -1).split(';');
  const code = key.endsWith('~') ? NUMBER_KEYS[number] : LETTER_KEYS[key.slice(-1)];
  if (code === undefined) return undefined;
  // The second number is one more than a bit mask of these.
  const held = [SHIFT, ALT, CONTROL].filter((_, bit) => ((Number(modifiers) - 1) >> bit) & 1);
  return [...held, code];
}

/** Presses and releases a key from `splitKeys`. Undefined if the keyboard has no such key. */
export function scanCodesOf(key: string): number[] | undefined {
  const chord = CHARACTER_CHORDS.get(key) ?? sequenceChord(key);
  if (!chord) return undefined;
  const bytesOf = (code: number, flag: number): number[] =>
    code > 0xff ? [EXTENDED, (code & 0xff) | flag] : [code | flag];
  return [
    ...chord.flatMap((code) => bytesOf(code, 0)),
    ...chord.toReversed().flatMap((code) => bytesOf(code, RELEASE)),
  ];
}
