/** The memory and the disk that bare-metal/programs/instructions.c works with. */

export const DATA = 0x40130000;
const CODE = 0x40200000;
export const MEMORY_BYTES = 128;
export const X87_BYTES = 108;

/**
 * Page boundaries, from `DATA`, with a case's memory half on either side. Both pages of the first
 * two are writable; the others have a page that is absent or read-only.
 */
export const OPEN_BOUNDARIES = [0x2000, 0x10000];
export const GUARDED_BOUNDARIES = [0x5000, 0x8000, 0xb000];

export const Selector = { code: 0x1b, flat: 0x23, based: 0x33, based16: 0x3b } as const;
export const ALL_SELECTORS = [
  0, 3, 0x08, 0x10, 0x13, 0x18, 0x1b, 0x1b, 0x1b, 0x20, 0x23, 0x23, 0x2b, 0x33, 0x3b, 0x43, 0x4b,
  0x50, 0x53, 0x5b, 0x63, 0x07, 0x203,
];

export const REGISTERS = ['eax', 'ecx', 'edx', 'ebx', 'esp', 'ebp', 'esi', 'edi'] as const;

/** The words of a record, in order. */
const FIELDS = [
  ...['edi', 'esi', 'ebp', 'unused', 'ebx', 'edx', 'ecx', 'eax', 'gs', 'fs', 'es', 'ds'],
  ...['vector', 'error', 'eip', 'cs', 'eflags', 'esp', 'ss', 'faultAddress'],
] as const;
export type Field = (typeof FIELDS)[number];
const SEGMENTS: readonly Field[] = ['cs', 'ds', 'es', 'fs', 'gs', 'ss'];

const RUNS_OFFSET = FIELDS.length * 4;
const X87_OFFSET = RUNS_OFFSET + 4;
const MEMORY_OFFSET = X87_OFFSET + X87_BYTES;
const RECORD_BYTES = MEMORY_OFFSET + MEMORY_BYTES;
const SECTOR = 512;
const WARM_UP_RUNS = 4;
export const INT3 = 0xcc;

/** Before an instruction, or after the trap that ends it. */
export interface State {
  readonly words: Partial<Record<Field, number>>;
  readonly memory: Buffer;
  /** As `fnsave` stores it. */
  readonly x87?: Buffer;
}

export interface Snippet {
  readonly bytes: readonly number[];
  /** How much `int3` it needs on either side, for jumps to land in. */
  readonly margin: number;
  readonly states: readonly State[];
}

const sectorsFor = (bytes: number): number => Math.ceil(bytes / SECTOR);

export function writeCases(snippets: readonly Snippet[]): Uint8Array {
  const codeBytes = snippets.reduce((sum, { bytes, margin }) => sum + bytes.length + 2 * margin, 0);
  const codeSectors = 8 * Math.ceil(sectorsFor(codeBytes) / 8);
  const count = snippets.reduce((sum, { states }) => sum + states.length, 0);
  const caseSectors = sectorsFor(count * RECORD_BYTES);
  const disk = Buffer.alloc((1 + codeSectors + caseSectors) * SECTOR);
  [codeSectors, caseSectors, count].forEach((value, i) => disk.writeUInt32LE(value, 4 * i));
  const code = disk.subarray(SECTOR, (1 + codeSectors) * SECTOR).fill(INT3);

  let offset = 0;
  let record = (1 + codeSectors) * SECTOR;
  for (const { bytes, margin, states } of snippets) {
    offset += margin;
    code.set(bytes, offset);
    for (const state of states) {
      const words = { ...state.words, eip: CODE + offset };
      FIELDS.forEach((field, i) => disk.writeUInt32LE((words[field] ?? 0) >>> 0, record + 4 * i));
      disk.writeUInt16LE(state === states[0] ? WARM_UP_RUNS : 1, record + RUNS_OFFSET);
      disk.writeUInt16LE(state.x87 ? 1 : 0, record + RUNS_OFFSET + 2);
      if (state.x87) disk.set(state.x87, record + X87_OFFSET);
      disk.set(state.memory, record + MEMORY_OFFSET);
      record += RECORD_BYTES;
    }
    offset += bytes.length + margin;
  }
  return new Uint8Array(disk);
}

/** One for each state of each snippet, in order. */
export function readOutcomes(image: Uint8Array): State[] {
  const disk = Buffer.from(image);
  const first = (1 + disk.readUInt32LE(0)) * SECTOR;
  return Array.from({ length: disk.readUInt32LE(8) }, (_, index) => {
    const record = disk.subarray(first + index * RECORD_BYTES).subarray(0, RECORD_BYTES);
    const words: State['words'] = {};
    FIELDS.forEach((field, i) => {
      if (field === 'unused') return;
      words[field] = SEGMENTS.includes(field)
        ? record.readUInt16LE(4 * i)
        : record.readUInt32LE(4 * i);
    });
    const x87 = record.readUInt16LE(RUNS_OFFSET + 2)
      ? record.subarray(X87_OFFSET, MEMORY_OFFSET)
      : undefined;
    return { words, x87, memory: record.subarray(MEMORY_OFFSET) };
  });
}
