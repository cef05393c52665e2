import type { Client } from './client';

export const BUILD_PROGRESS_ID = 'xv6-build';

/** make's log comes only at its end, so a long build says this often that it is still going. */
const REMINDER_MS = 3000;

/** Tells the client what a build is doing, from now until `end`. */
export class BuildProgress {
  private doing?: string;
  private readonly began = performance.now();
  private readonly timer = setInterval(() => this.remind(), REMINDER_MS);

  constructor(private readonly client: Client) {
    const start = { progressId: BUILD_PROGRESS_ID, title: 'Building xv6', cancellable: true };
    if (client.showsProgress) client.event('progressStart', start);
  }

  report(message: string): void {
    if (this.doing === undefined) this.say(message);
    this.doing = message;
    if (this.client.showsProgress)
      this.client.event('progressUpdate', { progressId: BUILD_PROGRESS_ID, message });
  }

  end(): void {
    clearInterval(this.timer);
    if (this.client.showsProgress)
      this.client.event('progressEnd', { progressId: BUILD_PROGRESS_ID });
  }

  private remind(): void {
    const seconds = Math.round((performance.now() - this.began) / 1000);
    this.say(`Still building after ${seconds} s${this.doing ? `: ${this.doing}` : ''}`);
  }

  /** Other editors may accept progress events, and yet show them nowhere. */
  private say(message: string): void {
    if (!this.client.hasTerminal) this.client.say(message);
  }
}
