import type { Change, Span } from '../../guest/schedule/model';
import { firstPast, priorityAt, type Row, type Rows } from './rows';
import type { Viewport } from './viewport';

/** In CSS pixels. */
export const Size = { labels: 124, axis: 22, row: 22 } as const;

/** Each state has its own height and fill, so that colour is never all that tells them apart. */
const HEIGHTS = { running: 16, ready: 8, sleeping: 2 } as const;
const END_LETTERS = { quantum: 'Q', preempted: 'P', yield: 'Y', sleep: 'S', exit: 'X' } as const;
/** Enough for each state to show. The rest are skipped, so the cost follows width, not length. */
const SPANS_PER_PIXEL = 4;
/** A turn thinner than a pixel still gets one, but a pale one, or a sleeper would look busy. */
const PALEST = 0.4;
/** In ticks. Waits shorter than this are left out until they can be seen, or they hatch every turn. */
const MOMENT = 0.01;
const LABEL_WIDTH = 19;
const PRIORITY_COLUMN = Size.labels - 16;
const COLOURS = ['text', 'faint', 'grid', 'page', 'run', 'ready', 'sleep', 'focus', 'now'] as const;

export interface Scene {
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
  private readonly colours: Record<(typeof COLOURS)[number], string>;

  constructor(
    canvas: HTMLCanvasElement,
    private readonly scene: Scene,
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

  private paintSpans(row: Row, middle: number): void {
    const { viewport, rows, selected } = this.scene;
    const { spans } = row;
    const extent = ({ start, end }: Span): [number, number] => {
      const left = Math.round(this.xOf(start));
      return [left, Math.max(Math.round(this.xOf(Math.min(end, rows.end))) - left, 1)];
    };
    let [column, drawn] = [-1, 0];
    let index = firstPast(spans, ({ end }) => end >= viewport.start);
    while (index < spans.length && spans[index].start <= viewport.end) {
      const span = spans[index++];
      const [left, width] = extent(span);
      this.paintSpan(span, row.isCpu, left, width, middle);
      [column, drawn] = [left, left === column ? drawn + 1 : 1];
      if (drawn < SPANS_PER_PIXEL) continue;
      const nextColumn = viewport.start + this.ticksIn(column + 0.5 - Size.labels);
      index = Math.max(
        index,
        firstPast(spans, ({ end }) => end > nextColumn),
      );
    }
    if (selected && row === rows.list[this.scene.selectedRow ?? -1]) {
      const [left, width] = extent(selected);
      this.pen.strokeStyle = this.colours.text;
      this.pen.lineWidth = 2;
      this.pen.strokeRect(left - 1, middle - 10, width + 2, 20);
    }
  }

  private paintSpan(span: Span, isCpu: boolean, left: number, width: number, middle: number): void {
    const height = HEIGHTS[span.state];
    const top = middle - height / 2;
    const pixels = (span.end - span.start) / this.ticksIn(1);
    if (span.state !== 'running' && span.end - span.start < MOMENT && pixels < 0.5) return;
    if (span.state === 'ready') {
      this.pen.globalAlpha = 0.25;
      this.box('ready', left, top, width, height);
      this.pen.globalAlpha = 1;
      for (const edge of [top, top + height - 1]) this.box('ready', left, edge, width, 1);
    } else if (span.state === 'sleeping') {
      this.box('sleep', left, top, width, height);
    } else {
      // A gap shows where one turn ends and the next begins.
      this.pen.globalAlpha = Math.min(Math.max(pixels, PALEST), 1);
      this.box('run', left, top, width > 3 ? width - 1 : width, height);
      this.pen.globalAlpha = 1;
      const pid = isCpu ? String(span.pid) : '';
      const hasPid = width > 7 * pid.length + 2;
      if (hasPid) this.text('page', pid, Math.max(left, Size.labels) + 2, middle + 1);
      if (span.ends && width > (isCpu ? 7 * pid.length + 18 : 9)) {
        this.text('page', END_LETTERS[span.ends], left + Math.max(width - 11, 0), middle + 1);
      }
    }
  }

  /** Changes that are too close for a label each get one for their outcome. */
  private paintPriorities(row: Row, middle: number): void {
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

  private box(colour: keyof Painter['colours'], ...place: [number, number, number, number]): void {
    this.pen.fillStyle = this.colours[colour];
    this.pen.fillRect(...place);
  }

  private text(
    colour: keyof Painter['colours'],
    text: string,
    x: number,
    y: number,
    most?: number,
  ): void {
    this.pen.fillStyle = this.colours[colour];
    this.pen.fillText(text, x, y, most);
  }
}
