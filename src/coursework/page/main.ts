/** The script of the timeline and of the comparison, in the editor and in an exported page. */

import type { FromPage, PageData, ToPage } from './messages';
import { Timeline } from './timeline';
import { Viewport } from './viewport';

declare const acquireVsCodeApi: (() => { postMessage(message: FromPage): void }) | undefined;

const editor = typeof acquireVsCodeApi === 'function' ? acquireVsCodeApi() : undefined;
const data = JSON.parse(document.getElementById('data')!.textContent) as PageData;
const parent = document.getElementById('timelines')!;
const viewport = new Viewport();

/** Each starts at the tick in which its command began, so that they line up. */
function showRecorded(): Timeline[] {
  const timelines = data.timelines.map(({ name, schedule }) => {
    const timeline = new Timeline(parent, name, viewport);
    timeline.rows.add(schedule, Math.floor(schedule.start));
    return timeline;
  });
  viewport.setLimits({ start: 0, end: Math.max(0, ...timelines.map(({ rows }) => rows.end)) });
  return timelines;
}

function showLive(): Timeline[] {
  const timeline = new Timeline(parent, '', viewport, (moment) =>
    editor?.postMessage({ type: 'travel', ...moment }),
  );
  addEventListener('message', ({ data: message }: MessageEvent<ToPage>) => {
    if (message.type === 'notice') return timeline.say(message.text);
    if (message.type === 'keys') return message.keys.forEach((key) => timeline.press(key));
    if (message.reset) timeline.clear();
    const { rows } = timeline;
    rows.add(message.schedule);
    timeline.now = message.now;
    viewport.setLimits(rows, rows.busy);
    if (message.reset) viewport.fit();
    timeline.redraw();
  });
  const reportKeyboard = (): void => {
    const isHere = document.hasFocus();
    if (isHere && document.activeElement === document.body) timeline.focus();
    editor?.postMessage({ type: 'keyboard', isHere });
  };
  for (const type of ['focus', 'blur']) addEventListener(type, reportKeyboard);
  reportKeyboard();
  editor?.postMessage({ type: 'ready' });
  return [timeline];
}

const timelines = data.live ? showLive() : showRecorded();

for (const button of document.querySelectorAll('button')) {
  const { key, export: format } = button.dataset;
  button.onclick = () => {
    if (key) timelines[0]?.press(key);
    if (format === 'html' || format === 'json') editor?.postMessage({ type: 'export', format });
  };
}

// A canvas does not follow the theme by itself.
const redraw = (): void => timelines.forEach((timeline) => timeline.redraw());
new MutationObserver(redraw).observe(document.documentElement, { attributes: true });
matchMedia('(prefers-color-scheme: dark)').addEventListener('change', redraw);
