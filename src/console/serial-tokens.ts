const ESCAPE = 0x1b;
const LONGEST_SEQUENCE = 32;
/** Moving the cursor, erasing, and colours. A guest may not query the terminal or set its modes. */
const HARMLESS_SEQUENCE = /^\[([\d;]*[@A-HJKPXfm]|\?25[hl])$/;
const COMPLETE_SEQUENCE = /^([^[]|\[[ -?]*[^ -?])$/;
const KEPT_CONTROLS = '\b\t\n\r';

function utf8Length(lead: number): number {
  if (lead < 0xc2 || lead > 0xf4) return 1;
  return lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
}

/** Cuts a serial port's bytes into characters and escape sequences, and drops the unsafe ones. */
export class SerialTokenizer {
  /** The start of an escape sequence or of a UTF-8 character. */
  partial: readonly number[] = [];

  constructor(private readonly emit: (token: string) => void) {}

  push(byte: number): void {
    const [lead] = this.partial;
    const continues = lead === ESCAPE ? byte >= 0x20 && byte < 0x7f : (byte & 0xc0) === 0x80;
    if (lead !== undefined && !continues) {
      if (lead !== ESCAPE) this.emit('\ufffd');
      this.partial = [];
    }
    this.partial = [...this.partial, byte];
    if (this.partial[0] === ESCAPE) this.readSequence();
    else if (this.partial.length === utf8Length(this.partial[0])) this.readCharacter();
  }

  private readSequence(): void {
    const body = String.fromCharCode(...this.partial.slice(1));
    if (!COMPLETE_SEQUENCE.test(body) && body.length < LONGEST_SEQUENCE) return;
    this.partial = [];
    if (HARMLESS_SEQUENCE.test(body)) this.emit(`\x1b${body}`);
  }

  private readCharacter(): void {
    const character = Buffer.from(this.partial).toString('utf8');
    this.partial = [];
    if (!/\p{Cc}/u.test(character) || KEPT_CONTROLS.includes(character)) this.emit(character);
  }
}
