import type { Span } from '../../analyses/schedule/model';
import type { TimelinePoint } from './messages';
import { Painter, Size } from './painter';
import { nearestSpan, Rows } from './rows';
import type { Viewport } from './viewport';

const ZOOM_STEP = 1.6;
/** In pixels: how far a click may slip, and how near it must come to a thin span. */
const SLACK = 4;
const KEYS_HELP =
  'Arrows select, + and − zoom, 0 fits. Drag or Shift+arrows pan, Ctrl+wheel zooms.';

interface SpanPlace {
  readonly row: number;
  readonly index: number;
}

function child<Tag extends keyof HTMLElementTagNameMap>(
  parent: HTMLElement,
  tag: Tag,
  className: string,
): HTMLElementTagNameMap[Tag] {
  return parent.appendChild(Object.assign(document.createElement(tag), { className }));
}

/** A canvas of lanes, with its mouse and keyboard. Only the rows in sight are drawn. */
export class Timeline {
  rows = new Rows();
  now?: number;
  private readonly scroller: HTMLElement;
  private readonly content: HTMLElement;
  private readonly canvas: HTMLCanvasElement;
  private readonly status: HTMLElement;
  private readonly tip: HTMLElement;
  private readonly help: string;
  private selection?: SpanPlace;
  private drag?: { x: number; moved: boolean };
  private frame?: number;

  constructor(
    parent: HTMLElement,
    name: string,
    private readonly viewport: Viewport,
    private readonly travel?: (moment: TimelinePoint) => void,
  ) {
    const section = child(parent, 'section', 'timeline');
    if (name) child(section, 'h3', '').textContent = name;
    const scroller = (this.scroller = child(section, 'div', 'scroller'));
    this.content = child(scroller, 'div', '');
    const canvas = (this.canvas = child(this.content, 'canvas', ''));
    this.status = Object.assign(child(section, 'p', 'status'), { role: 'status' });
    this.tip = Object.assign(child(section, 'div', 'tip'), { hidden: true });
    this.help = `${travel ? 'Click, or Enter, goes back to a moment. ' : ''}${KEYS_HELP}`;
    Object.assign(scroller, { tabIndex: 0, role: 'application' });
    scroller.ariaLabel = `Timeline ${name}. ${this.help}`;
    // Among several, only the one in use says how to use it.
    if (name) scroller.onfocus = () => this.selection ?? this.say();
    else this.say();

    scroller.onkeydown = (event) => {
      const isOurs = !event.ctrlKey && !event.metaKey && !event.altKey;
      if (isOurs && this.press(event.key, event.shiftKey)) event.preventDefault();
    };
    scroller.onscroll = () => this.redraw();
    canvas.onpointerdown = (event) => this.pointerDown(event);
    canvas.onpointermove = (event) => this.pointerMove(event);
    canvas.onpointerup = (event) => this.pointerUp(event);
    canvas.onpointerleave = () => (this.tip.hidden = true);
    canvas.addEventListener('wheel', (event) => this.wheel(event), { passive: false });
    viewport.onChange(() => this.redraw());
    new ResizeObserver(() => this.redraw()).observe(scroller);
  }

  clear(): void {
    [this.rows, this.selection] = [new Rows(), undefined];
    this.say();
  }

  focus(): void {
    this.scroller.focus();
  }

  say(text = this.help): void {
    // A screen reader would read it out again.
    if (this.status.textContent !== text) this.status.textContent = text;
  }

  redraw(): void {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = undefined;
      const { rows, viewport, scroller, selection, now } = this;
      const height = Size.axis + rows.list.length * Size.row;
      this.content.style.height = `${height}px`;
      this.canvas.style.height = `${Math.min(scroller.clientHeight, height)}px`;
      const selected = { selectedRow: selection?.row, selected: this.spanAt(selection) };
      const { scrollTop } = scroller;
      new Painter(this.canvas, { rows, viewport, scrollTop, now, ...selected }).paint();
    });
  }

  /** Says whether the key is one of ours. */
  press(key: string, shift = false): boolean {
    const { viewport, selection } = this;
    const span = this.spanAt(selection);
    const inSight = span && span.start >= viewport.start && span.start <= viewport.end;
    const focus = inSight ? span.start : undefined;
    const sideways = (by: number): void => {
      if (shift) viewport.pan((by * viewport.length) / 5);
      else if (selection) this.select({ ...selection, index: selection.index + by });
      else this.selectInRow(0);
    };
    const actions: Partial<Record<string, () => void>> = {
      ArrowLeft: () => sideways(-1),
      ArrowRight: () => sideways(1),
      ArrowUp: () => this.selectInRow((selection?.row ?? 1) - 1),
      ArrowDown: () => this.selectInRow((selection?.row ?? -1) + 1),
      Home: () => this.select({ row: selection?.row ?? 0, index: 0 }),
      End: () => this.select({ row: selection?.row ?? 0, index: Infinity }),
      '+': () => viewport.zoom(ZOOM_STEP, focus),
      '=': () => viewport.zoom(ZOOM_STEP, focus),
      '-': () => viewport.zoom(1 / ZOOM_STEP, focus),
      '0': () => viewport.fit(),
      Enter: () => span && this.travel?.({ at: span.start, pid: span.pid }),
    };
    actions[key]?.();
    return key in actions;
  }

  private spanAt(place: SpanPlace | undefined): Span | undefined {
    return place && this.rows.list[place.row]?.spans[place.index];
  }

  private selectInRow(row: number): void {
    const at = this.spanAt(this.selection)?.start ?? this.viewport.start;
    if (this.rows.list[row]) this.select({ row, index: nearestSpan(this.rows.list[row], at) });
  }

  private select({ row, index }: SpanPlace): void {
    if (!this.rows.list[row]) return;
    const { spans, label } = this.rows.list[row];
    this.selection = { row, index: Math.max(Math.min(index, spans.length - 1), 0) };
    const span = this.spanAt(this.selection);
    this.say(span ? this.rows.describe(span) : `${label} has run nothing.`);
    if (span) this.viewport.reveal(span.start, span.end);
    const { scroller } = this;
    const lowest = Size.axis + (row + 1) * Size.row - scroller.clientHeight;
    scroller.scrollTop = Math.min(Math.max(scroller.scrollTop, lowest), row * Size.row);
    this.redraw();
  }

  private get ticksPerPixel(): number {
    return this.viewport.length / (this.canvas.clientWidth - Size.labels);
  }

  private timeAt({ offsetX }: MouseEvent): number {
    return this.viewport.start + (offsetX - Size.labels) * this.ticksPerPixel;
  }

  private placeAt(event: MouseEvent): SpanPlace | undefined {
    const row = Math.floor((event.offsetY - Size.axis + this.scroller.scrollTop) / Size.row);
    if (event.offsetX < Size.labels || event.offsetY < Size.axis || !this.rows.list[row]) {
      return undefined;
    }
    const at = this.timeAt(event);
    const place = { row, index: nearestSpan(this.rows.list[row], at) };
    const span = this.spanAt(place);
    const distance = span ? Math.max(span.start - at, at - span.end) : Infinity;
    return distance <= SLACK * this.ticksPerPixel ? place : undefined;
  }

  private pointerDown(event: PointerEvent): void {
    if (event.button !== 0) return;
    this.drag = { x: event.clientX, moved: false };
    this.canvas.setPointerCapture(event.pointerId);
  }

  private pointerMove(event: PointerEvent): void {
    const { drag, tip } = this;
    if (drag && (drag.moved ||= Math.abs(event.clientX - drag.x) > SLACK)) {
      this.viewport.pan((drag.x - event.clientX) * this.ticksPerPixel);
      drag.x = event.clientX;
    }
    const span = drag?.moved ? undefined : this.spanAt(this.placeAt(event));
    tip.hidden = !span;
    if (!span) return;
    tip.textContent = this.rows.describe(span);
    const fitsBelow = event.clientY + 16 + tip.offsetHeight < innerHeight;
    tip.style.left = `${Math.max(Math.min(event.clientX, innerWidth - tip.offsetWidth - 24), 0)}px`;
    tip.style.top = `${event.clientY + (fitsBelow ? 16 : -8 - tip.offsetHeight)}px`;
  }

  private pointerUp(event: PointerEvent): void {
    const isClick = this.drag?.moved === false && event.offsetX >= Size.labels;
    this.drag = undefined;
    if (!isClick) return;
    const [place, at] = [this.placeAt(event), this.timeAt(event)];
    if (place) this.select(place);
    const span = this.spanAt(place);
    const within = span ? Math.max(span.start, Math.min(at, span.end - 1e-6)) : at;
    this.travel?.({ at: within, pid: span?.pid });
  }

  private wheel(event: WheelEvent): void {
    const { deltaX, deltaY, ctrlKey, metaKey, shiftKey } = event;
    if (ctrlKey || metaKey) this.viewport.zoom(ZOOM_STEP ** (-deltaY / 100), this.timeAt(event));
    else if (shiftKey || Math.abs(deltaX) > Math.abs(deltaY)) {
      this.viewport.pan((deltaX || deltaY) * this.ticksPerPixel);
    } else return;
    event.preventDefault();
  }
}
