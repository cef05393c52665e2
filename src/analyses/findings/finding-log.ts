import type { Detector, Suspicion } from './detector';
import type { Finding, FindingKind } from './finding';

/** A suspicion that has been cleared this often is not looked into again, since each look is dear. */
const MAX_CLEARINGS = 8;
/** After one of these, memory may have two owners. */
const CORRUPTING: readonly FindingKind[] = ['stack-overflow', 'double-free', 'use-after-free'];
/** In such memory, sound code would seem to make these mistakes. */
const NEED_SOUND_MEMORY: readonly FindingKind[] = ['race', 'lock-order', 'leak'];

export interface RaisedSuspicion {
  readonly detector: Detector;
  readonly suspicion: Suspicion;
  readonly position: number;
}

/** A run's findings, each once, and the suspicions that have yet to be looked into. */
export class FindingLog {
  /** By key, each with the position by which it had happened. */
  private readonly found = new Map<string, { finding: Finding; position: number }>();
  private readonly raised = new Map<string, RaisedSuspicion>();
  /** For each suspicion's key, that of the finding that it became. */
  private readonly upheld = new Map<string, string>();
  private readonly clearings = new Map<string, number>();

  /** In the order in which they were added. */
  get findings(): Finding[] {
    return [...this.found.values()].map(({ finding }) => finding);
  }

  /** The oldest that is still open. */
  get nextSuspicion(): RaisedSuspicion | undefined {
    return this.raised.size > 0 ? [...this.raised.values()][0] : undefined;
  }

  add(finding: Finding, position: number): void {
    const mayBeEffect = NEED_SOUND_MEMORY.includes(finding.kind) && this.isCorruptedBy(position);
    if (!mayBeEffect && !this.found.has(finding.key))
      this.found.set(finding.key, { finding, position });
  }

  raise(raised: RaisedSuspicion): void {
    const { key } = raised.suspicion;
    if (this.raised.has(key) || this.upheld.has(key)) return;
    if ((this.clearings.get(key) ?? 0) < MAX_CLEARINGS) this.raised.set(key, raised);
  }

  /** With no finding, the suspicion has been cleared. */
  settle({ suspicion: { key }, position }: RaisedSuspicion, finding: Finding | undefined): void {
    this.raised.delete(key);
    if (!finding) return void this.clearings.set(key, (this.clearings.get(key) ?? 0) + 1);
    this.upheld.set(key, finding.key);
    this.add(finding, position);
  }

  /** Says whether any finding was forgotten. */
  forgetAfter(end: number): boolean {
    const before = this.found.size;
    for (const map of [this.found, this.raised])
      for (const [key, { position }] of map) if (position > end) map.delete(key);
    for (const [suspicion, finding] of this.upheld)
      if (!this.found.has(finding)) this.upheld.delete(suspicion);
    return this.found.size < before;
  }

  private isCorruptedBy(end: number): boolean {
    return [...this.found.values()].some(
      ({ finding, position }) => position <= end && CORRUPTING.includes(finding.kind),
    );
  }
}
