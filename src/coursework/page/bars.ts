import type { LiveState, Span } from '../../analyses/schedule/model';
import { firstPast } from './rows';

/** In pixels. Thinner spans are summed, so that drawing costs what the width does, not the run. */
const THIN = 3;
const SHADES = 4;
/** Even the briefest turn shows, but pale, or a sleeper would look busy. */
const PALEST = 0.4;
/** A wait with a smaller share of a pixel is left out, or it would hatch the turns around it. */
const LEAST_WAIT = 0.25;

/** In whole pixels from the view's left edge. */
export interface Bar {
  readonly left: number;
  width: number;
  readonly opacity: number;
  /** Absent from one that stands for thin spans. */
  readonly span?: Span;
}

export interface View {
  readonly start: number;
  /** Where spans that still last are cut off, if that is in sight. */
  readonly until: number;
  readonly pixelsPerTick: number;
  readonly width: number;
}

function opacityOf(state: LiveState, share: number): number {
  if (state !== 'running') return share < LEAST_WAIT ? 0 : 1;
  return share > 0 ? Math.max(Math.min(Math.round(share * SHADES) / SHADES, 1), PALEST) : 0;
}

function addRuns(bars: Bar[], state: LiveState, shares: Float32Array): void {
  let run: Bar | undefined;
  shares.forEach((share, left) => {
    const opacity = opacityOf(state, share);
    if (opacity === run?.opacity) return void run.width++;
    run = { left, width: 1, opacity };
    if (opacity > 0) bars.push(run);
  });
}

/** What to draw of one lane. */
export function barsOf(spans: readonly Span[], view: View): Record<LiveState, Bar[]> {
  const { start, until, pixelsPerTick, width } = view;
  const bars: Record<LiveState, Bar[]> = { sleeping: [], ready: [], running: [] };
  const columns = (): Float32Array => new Float32Array(Math.max(width, 0));
  const shares = { sleeping: columns(), ready: columns(), running: columns() };
  for (let i = firstPast(spans, ({ end }) => end >= start); i < spans.length; i++) {
    const span = spans[i];
    const from = Math.max((span.start - start) * pixelsPerTick, 0);
    // What is cut off at the right must not seem to end there.
    const to = Math.min((Math.min(span.end, until) - start) * pixelsPerTick, width + 100);
    if (from >= width) break;
    if (to - from >= THIN) {
      const left = Math.round(from);
      bars[span.state].push({ left, width: Math.round(to) - left, opacity: 1, span });
      continue;
    }
    const share = shares[span.state];
    for (let column = Math.floor(from); column < Math.min(to, width); column++) {
      share[column] += Math.min(to, column + 1) - Math.max(from, column);
    }
  }
  for (const state of ['sleeping', 'ready', 'running'] as const) {
    addRuns(bars[state], state, shares[state]);
  }
  return bars;
}
