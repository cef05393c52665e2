import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../build';
import type { PageData } from './page/messages';
import { escapeMarkup } from './text';

export const TIMELINE_GUIDE = `<div class="guide">
<span class="zoom"><button data-key="-" aria-label="Zoom out">−</button><button data-key="+"
aria-label="Zoom in">+</button><button data-key="0">Fit</button></span>
<span class="key"><i class="run"></i>running <i class="ready"></i>ready <i class="sleep"></i>sleeping</span>
<span>A turn ends by <b>Q</b>uantum, <b>Y</b>ield, <b>S</b>leep or e<b>X</b>it</span>
<span><b>▲3 ▼1</b> new priority</span>
</div>`;

/** A whole page, whose policy lets it load nothing and run no script but ours. */
export function renderPage(title: string, body: string, data: PageData): string {
  const read = (path: string): string => readFileSync(join(packageRoot(), path), 'utf8');
  const script = read('dist/schedule-page.js');
  const hash = createHash('sha256').update(script).digest('base64');
  const json = JSON.stringify(data, (_, value: unknown) =>
    typeof value === 'number' ? Math.round(value * 1e5) / 1e5 : value,
  );
  return `<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy"
content="default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-${hash}'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escapeMarkup(title)}</title>
<style>${read('media/schedule.css')}</style></head>
<body>${body}
<script type="application/json" id="data">${json.replaceAll('<', '\\u003c')}</script>
<script>${script}</script></body></html>
`;
}

/** The page of a running machine, which gets its schedule in messages. */
export function liveTimelinePage(): string {
  const body = `${TIMELINE_GUIDE}<div id="timelines" class="live"></div>`;
  return renderPage('xv6 Timeline', body, { timelines: [], live: true });
}
