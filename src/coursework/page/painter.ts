import type { Change, LiveState, Span } from '../../analyses/schedule/model';
import { type Bar, barsOf } from './bars';
import { firstPast, priorityAt, type TimelineRow, type Rows } from './rows';
import type { Viewport } from './viewport';

/** In CSS pixels. */
export const Size = { labels: 124, axis: 22, row: 22 } as const;

/** Each state has its own height and fill, so that colour is never all that tells them apart. */
const HEIGHTS = { running: 16, ready: 8, sleeping: 2 } as const;
const END_LETTERS = { quantum: 'Q', preempted: 'P', yield: 'Y', sleep: 'S', exit: 'X' } as const;
const LABEL_WIDTH = 19;
const PRIORITY_COLUMN = Size.labels - 16;
const COLOURS = ['text', 'faint', 'grid', 'page', 'run', 'ready', 'sleep', 'focus', 'now'] as const;

type Colour = (typeof COLOURS)[number];

export interface TimelineState {
  readonly rows: Rows;
  readonly viewport: Viewport;
  readonly scrollTop: number;
  readonly selectedRow?: number;
  readonly selected?: Span;
  /** The moment that the debugger is at. */
  readonly now?: number;
}

/** Draws one frame. */
export class Painter {
  private readonly pen: CanvasRenderingContext2D;
  private readonly width: number;
  private readonly height: number;
  private readonly colours: Record<Colour, string>;

  constructor(
    canvas: HTMLCanvasElement,
    private readonly scene: TimelineState,
  ) {
    [this.width, this.height] = [canvas.clientWidth, canvas.clientHeight];
    canvas.width = this.width * devicePixelRatio;
    canvas.height = this.height * devicePixelRatio;
    const style = getComputedStyle(canvas);
    const colours = COLOURS.map((name) => [name, style.getPropertyValue(`--${name}`)]);
    this.colours = Object.fromEntries(colours) as Painter['colours'];
    this.pen = canvas.getContext('2d')!;
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    this.pen.font = `11px ${style.fontFamily}`;
    this.pen.textBaseline = 'middle';
  }

  paint(): void {
    const { rows, viewport, scrollTop, selectedRow, now } = this.scene;
    const marks = this.axisMarks();
    for (const { x } of marks) this.box('grid', x, 0, 1, this.height);
    const first = Math.floor(scrollTop / Size.row);
    rows.list.slice(first, first + this.height / Size.row + 1).forEach((row, offset) => {
      const top = Size.axis + (first + offset) * Size.row - scrollTop;
      this.paintSpans(row, top + Size.row / 2);
      this.paintPriorities(row, top + Size.row / 2);
      this.box('page', 0, top, Size.labels, Size.row);
      this.text('text', row.label, 6, top + Size.row / 2, PRIORITY_COLUMN - 10);
      const priority = priorityAt(row, viewport.start);
      this.text('faint', String(priority ?? ''), PRIORITY_COLUMN, top + Size.row / 2, 12);
      if (first + offset === selectedRow) this.box('focus', 0, top + 2, 3, Size.row - 4);
      if (!row.isCpu && rows.list[first + offset - 1].isCpu)
        this.box('faint', 0, top, this.width, 1);
    });

    this.box('page', 0, 0, this.width, Size.axis);
    this.box('faint', 0, Size.axis - 1, this.width, 1);
    if (rows.list.some((row) => priorityAt(row, 0) !== undefined)) {
      this.text('faint', 'priority', Size.labels - 48, Size.axis / 2, 40);
    }
    for (const [index, { x, time }] of marks.entries()) {
      const label = index === 0 ? `tick ${time}` : time;
      this.box('faint', x, Size.axis - 8, 1, 8);
      if (x + 4 + this.pen.measureText(label).width > this.width) continue;
      this.text('faint', label, x + 4, Size.axis / 2);
    }
    if (now !== undefined && this.xOf(now) >= Size.labels) {
      this.box('now', this.xOf(now) - 1, 0, 2, this.height);
      this.box('now', this.xOf(now) - 4, 0, 8, 6);
    }
  }

  private xOf(time: number): number {
    const { start, length } = this.scene.viewport;
    const x = Size.labels + ((time - start) / length) * (this.width - Size.labels);
    return Math.max(Size.labels - 2, Math.min(x, this.width + 20));
  }

  private ticksIn(pixels: number): number {
    return (pixels * this.scene.viewport.length) / Math.max(this.width - Size.labels, 1);
  }

  private axisMarks(): { x: number; time: string }[] {
    const { start, end } = this.scene.viewport;
    const least = this.ticksIn(80);
    const power = Math.floor(Math.log10(least));
    const step = [1, 2, 5, 10].map((each) => each * 10 ** power).find((each) => each >= least)!;
    const marks = [];
    for (let n = Math.ceil(start / step); n * step <= end; n++) {
      marks.push({
        x: Math.round(this.xOf(n * step)),
        time: (n * step).toFixed(Math.max(-power, 0)),
      });
    }
    return marks;
  }

  private paintSpans(row: TimelineRow, middle: number): void {
    const { viewport, rows, selected, selectedRow = -1 } = this.scene;
    const { sleeping, ready, running } = barsOf(row.spans, {
      start: viewport.start,
      until: rows.end,
      pixelsPerTick: 1 / this.ticksIn(1),
      width: this.width - Size.labels,
    });
    const topOf = (state: LiveState): number => middle - HEIGHTS[state] / 2;
    this.bars('sleep', sleeping, topOf('sleeping'), HEIGHTS.sleeping);
    this.bars('ready', ready, topOf('ready'), HEIGHTS.ready, 0.25);
    for (const edge of [0, HEIGHTS.ready - 1]) this.bars('ready', ready, topOf('ready') + edge, 1);
    // A gap shows where one turn ends and the next begins.
    for (const bar of running) if (bar.span) bar.width--;
    this.bars('run', running, topOf('running'), HEIGHTS.running);
    for (const bar of running) this.labelTurn(bar, row.isCpu, middle + 1);

    if (selected && row === rows.list[selectedRow]) {
      const [left, right] = [selected.start, Math.min(selected.end, rows.end)].map((time) =>
        Math.round(this.xOf(time)),
      );
      this.pen.strokeStyle = this.colours.text;
      this.pen.lineWidth = 2;
      this.pen.strokeRect(left - 1, middle - 10, right - left + 2, 20);
    }
  }

  private labelTurn({ left, width, span }: Bar, isCpu: boolean, y: number): void {
    if (!span) return;
    const pid = isCpu ? String(span.pid) : '';
    const x = Size.labels + left;
    if (pid && width > 7 * pid.length + 1) this.text('page', pid, x + 1, y);
    if (span.ends && width > (pid ? 7 * pid.length + 16 : 8)) {
      this.text('page', END_LETTERS[span.ends], x + Math.max(width - 10, 0), y);
    }
  }

  private bars(
    colour: Colour,
    bars: readonly Bar[],
    top: number,
    height: number,
    opacity = 1,
  ): void {
    this.pen.fillStyle = this.colours[colour];
    for (const bar of bars) {
      this.pen.globalAlpha = opacity * bar.opacity;
      this.pen.fillRect(Size.labels + bar.left, top, bar.width, height);
    }
    this.pen.globalAlpha = 1;
  }

  /** Changes that are too close for a label each get one for their outcome. */
  private paintPriorities(row: TimelineRow, middle: number): void {
    const { viewport } = this.scene;
    const after = (time: number): Change | undefined =>
      row.priorities[firstPast(row.priorities, ({ at }) => at > time)];
    let shown = priorityAt(row, viewport.start) ?? 0;
    for (let change = after(viewport.start); change && change.at <= viewport.end;) {
      const until = change.at + this.ticksIn(LABEL_WIDTH + 2);
      const priority = priorityAt(row, until) ?? 0;
      if (priority !== shown) {
        const x = Math.min(this.xOf(change.at) + 1, this.width - LABEL_WIDTH);
        this.box('page', x, middle - 6, LABEL_WIDTH, 12);
        const label = `${priority > shown ? '▲' : '▼'}${priority}`;
        this.text('text', label, x + 1, middle + 1, LABEL_WIDTH - 2);
      }
      [shown, change] = [priority, after(until)];
    }
  }

  private box(colour: Colour, ...place: [number, number, number, number]): void {
    this.pen.fillStyle = this.colours[colour];
    this.pen.fillRect(...place);
  }

  private text(colour: Colour, text: string, x: number, y: number, most?: number): void {
    this.pen.fillStyle = this.colours[colour];
    this.pen.fillText(text, x, y, most);
  }
}
