import type { Cpu, Trap, Unsubscribe } from '../../../../emulator';
import { ChannelHint, MILLISECOND, SECOND } from '../../../guest';
import type { Watch } from '../detector';
import type { HandlerEntry, QuietStretch } from './proof';

const LOOK_INTERVAL = 100 * MILLISECOND;
/** A proof takes this many intervals, in which even a parked CPU goes round its loop once. */
const PROOF_INTERVALS = 3;
/** One more interval must have passed since, to show that nothing was just about to happen. */
const IDLE_PATIENCE = (PROOF_INTERVALS + 1) * LOOK_INTERVAL;
/** A CPU that is running may be booting, or freeing much memory. */
const BUSY_PATIENCE = SECOND;
/** Longer than most calls of `sleep`, and than the slowest timer that a PC can be set to. */
const CLOCK_PATIENCE = 5 * SECOND;

/** The time between two looks. */
interface Interval {
  readonly position: number;
  readonly interruptions: HandlerEntry[];
}

/** What has been seen since a program last ran. */
interface Spell {
  readonly since: number;
  readonly intervals: Interval[];
  readonly stopListening: Unsubscribe;
  patience: number;
  keyIsIgnored: boolean;
  /** The console's lines that have ended and not been looked into. */
  lines: number;
}

/** Why a quiet machine is worth a closer look. */
export interface Quiet extends QuietStretch {
  /** A key has been in its device all this time, and no CPU has come for it. */
  readonly keyIsIgnored: boolean;
  /** One line has ended since a program last ran, as when Enter is echoed. Ctrl-P prints more. */
  readonly lineHasEnded: boolean;
}

/**
 * Tells when no program has run for a while, though nobody seems to wait for a key. It looks ten
 * times in a second of guest time, and listens for traps only until one comes from a program.
 */
export class QuietWatch {
  private readonly reader: ChannelHint;
  private readonly clock: ChannelHint;
  private nextLook: number;
  private spell?: Spell;
  /** It grows with each closer look, so that a sound kernel pays for few of them. */
  private leastPatience = IDLE_PATIENCE;

  constructor(
    private readonly watch: Watch,
    private readonly onQuiet: (quiet: Quiet) => void,
  ) {
    const { guest, events } = watch;
    const { machine } = guest;
    this.reader = new ChannelHint(guest, ['input', 'cons']);
    this.clock = new ChannelHint(guest, ['ticks']);
    this.nextLook = machine.now + LOOK_INTERVAL;
    events.onRound(() => {
      if (machine.now >= this.nextLook) this.look();
    });
    events.onLine(() => {
      (this.spell ??= this.listen()).lines++;
    });
  }

  /** Says nothing more until a program has run. */
  rest(): void {
    if (this.spell) this.spell.patience = Infinity;
  }

  private look(): void {
    const { machine } = this.watch.guest;
    const { now, position, input } = machine;
    this.nextLook = now + LOOK_INTERVAL;
    const hasKey = input.pending('keyboard') + input.pending('serial') > 0;
    const mayWaitForKey = !hasKey && this.spell?.lines !== 1 && machine.cpus.every(isListening);
    if (machine.cpus.some((cpu) => cpu.userMode)) return this.endSpell();
    if (mayWaitForKey && (this.reader.stillHolds() || (this.spell && this.reader.search())))
      return this.endSpell();

    const spell = (this.spell ??= this.listen());
    spell.keyIsIgnored &&= hasKey;
    spell.intervals.push({ position, interruptions: [] });
    if (spell.intervals.length < PROOF_INTERVALS + 2) return;
    const intervals = spell.intervals.slice(0, PROOF_INTERVALS);
    const to = spell.intervals[PROOF_INTERVALS].position;
    spell.intervals.shift();

    const age = now - spell.since;
    const interruptions = firstOfEachKind(intervals.flatMap((each) => each.interruptions));
    if (age < spell.patience || age < this.patienceFor(interruptions)) return;
    spell.patience = 2 * age;
    this.leastPatience = Math.min(2 * this.leastPatience, CLOCK_PATIENCE);
    const [{ keyIsIgnored }, lineHasEnded] = [spell, spell.lines === 1];
    spell.lines = 0;
    this.onQuiet({ from: intervals[0].position, to, interruptions, keyIsIgnored, lineHasEnded });
  }

  private patienceFor(interruptions: readonly HandlerEntry[]): number {
    const { cpus } = this.watch.guest.machine;
    const awaitsTimer = (cpu: Cpu): boolean =>
      cpu.interruptsEnabled && !interruptions.some((each) => each.cpu === cpu);
    if (cpus.some(awaitsTimer)) return CLOCK_PATIENCE;
    if (cpus.every(isListening) && this.clock.search()) return CLOCK_PATIENCE;
    return cpus.some(({ activity }) => activity === 'running') ? BUSY_PATIENCE : 0;
  }

  private listen(): Spell {
    return {
      since: this.watch.guest.machine.now,
      intervals: [],
      stopListening: this.watch.events.onTrap((cpu, trap) => this.trapped(cpu, trap)),
      patience: this.leastPatience,
      keyIsIgnored: true,
      lines: 0,
    };
  }

  private trapped(cpu: Cpu, { vector, fromUser }: Trap): void {
    if (fromUser) return this.endSpell();
    const { position } = this.watch.guest.machine;
    this.spell?.intervals.at(-1)?.interruptions.push({ cpu, vector, position });
  }

  private endSpell(): void {
    this.spell?.stopListening();
    this.spell = undefined;
  }
}

function isListening({ activity, interruptsEnabled }: Cpu): boolean {
  return interruptsEnabled || activity === 'unstarted';
}

function firstOfEachKind(all: readonly HandlerEntry[]): HandlerEntry[] {
  return all.filter(
    (one) => one === all.find(({ cpu, vector }) => cpu === one.cpu && vector === one.vector),
  );
}
