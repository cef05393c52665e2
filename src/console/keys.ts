export const ENTER = '\r';
export const CONTROL_A = '\x01';
export const CONTROL_C = '\x03';
export const CONTROL_D = '\x04';
export const CONTROL_P = '\x10';

/** A CSI or SS3 sequence, a Windows line end, or one character. */
// eslint-disable-next-line no-control-regex -- Escape begins the sequences that keys send.
const KEY = /\x1b\[[\d;]*[A-Z~]|\x1bO[A-Z]|\r\n|[^]/gu;
const PASTE_BRACKETS = ['\x1b[200~', '\x1b[201~'];

/** Cuts what a terminal sent into one string for each key. Every kind of line end is `ENTER`. */
export function splitKeys(data: string): string[] {
  return (data.match(KEY) ?? [])
    .filter((key) => !PASTE_BRACKETS.includes(key))
    .map((key) => (key.endsWith('\n') ? ENTER : key));
}
