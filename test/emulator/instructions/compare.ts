import assert from 'node:assert/strict';
import { bareMetalImage } from '../bare-metal/image';
import { type EngineOptions, runToPowerOff } from '../engines';
import type { Sample } from './generate';
import { type Field, readOutcomes, type State, writeCases } from './layout';

const SHOWN = 12;

export function disksFor(samples: readonly Sample[]): Uint8Array[] {
  return [bareMetalImage('instructions'), writeCases(samples)];
}

export function outcomesIn(engine: EngineOptions, samples: readonly Sample[]): State[] {
  const disks = disksFor(samples);
  runToPowerOff({ disks, cpus: 1, ...engine });
  return readOutcomes(disks[1]);
}

/** Copies of two outcomes, from which a comparison may rub out what need not agree. */
export type Leniency = (sample: Sample, before: State, ours: State, theirs: State) => void;

function copy({ words, memory, x87 }: State): State {
  return { words: { ...words }, memory: Buffer.from(memory), x87: x87 && Buffer.from(x87) };
}

/** Each part of a state as text, by name. */
function partsOf({ words, memory, x87 }: State): Record<string, string> {
  const parts: Record<string, string> = {};
  const digits = (bytes: Buffer, at: number, length: number): string =>
    Buffer.from(bytes.subarray(at, at + length))
      .reverse()
      .toString('hex');
  for (const field of Object.keys(words) as Field[])
    parts[field] = ((words[field] ?? 0) >>> 0).toString(16);
  for (let at = 0; at < memory.length; at += 8) parts[`memory+${at}`] = digits(memory, at, 8);
  if (!x87) return parts;
  ['control', 'status', 'tags'].forEach((name, i) => (parts[name] = digits(x87, 4 * i, 2)));
  for (let i = 0; i < 8; i++) parts[`st${i}`] = digits(x87, 28 + 10 * i, 10);
  return parts;
}

function isSame(a: State, b: State): boolean {
  const sameWords = (Object.keys(a.words) as Field[]).every(
    (field) => a.words[field] === b.words[field],
  );
  return sameWords && a.memory.equals(b.memory) && (!a.x87 || a.x87.equals(b.x87 as Buffer));
}

function describe({ text, bytes }: Sample, before: State, ours: State, theirs: State): string {
  const [start, left, right] = [before, ours, theirs].map(partsOf);
  const differences = Object.keys(left)
    .filter((name) => left[name] !== right[name])
    .map((name) => `  ${name}: ${left[name]}, not ${right[name]} (was ${start[name] ?? 'unset'})`);
  const inputs = Object.entries(start).filter(([name]) => !/^memory|^st[2-7]/.test(name));
  return [
    `${text} [${Buffer.from(bytes).toString('hex')}], ending in vector ${right.vector}`,
    `  from ${inputs.map((pair) => pair.join('=')).join(' ')}`,
    ...differences,
  ].join('\n');
}

export function assertAgreement(
  samples: readonly Sample[],
  ours: readonly State[],
  theirs: readonly State[],
  lenient?: Leniency,
): void {
  const cases = samples.flatMap((sample) => sample.states.map((before) => ({ sample, before })));
  assert.equal(ours.length, cases.length);
  const firstByMnemonic = new Map<string, string>();
  let count = 0;
  cases.forEach(({ sample, before }, i) => {
    if (isSame(ours[i], theirs[i])) return;
    const [left, right] = [copy(ours[i]), copy(theirs[i])];
    lenient?.(sample, before, left, right);
    if (isSame(left, right)) return;
    count++;
    const { mnemonic } = sample.row;
    if (!firstByMnemonic.has(mnemonic))
      firstByMnemonic.set(mnemonic, describe(sample, before, left, right));
  });
  if (count === 0) return;
  const summary = `${count} of ${cases.length} cases differ, in ${[...firstByMnemonic.keys()].join(', ')}:`;
  assert.fail([summary, ...[...firstByMnemonic.values()].slice(0, SHOWN)].join('\n'));
}
