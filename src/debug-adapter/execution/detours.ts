import type { RunCheckpoint } from '../../recording';
import { UserError } from '../../user-error';
import { busiestThread } from './arrival';
import type { Controller } from './controller';
import { type Halt, Paused } from './halt';
import type { Runner } from './runner';

interface DetourOrigin {
  readonly checkpoint: RunCheckpoint;
  readonly halt: Halt;
}

/** Moves through time that the user asks for from a view, and the way back from them. */
export class Detours {
  /** The request that the detour under way is for. */
  requestId?: number;
  private origin?: DetourOrigin;

  constructor(
    private readonly controller: Controller,
    private readonly runner: Runner,
    private readonly onChange: (canReturn: boolean) => void,
  ) {
    const { events } = runner.recording;
    events.onEdit(() => this.forgetOrigin());
    events.onFutureDropped(({ position }) => {
      if (position < (this.origin?.checkpoint.moment.position ?? 0)) this.forgetOrigin();
    });
  }

  /**
   * Says whether `move` came to its end. If it gives no halt, fails or is cancelled, all is as it was
   * before, be that at rest or running.
   */
  async take(requestId: number, move: () => Promise<Halt | undefined>): Promise<boolean> {
    const { controller, runner } = this;
    while (controller.travel) await controller.travel;
    const { halt: before } = controller;
    let isDone = false;
    let failure: Error | undefined;
    await controller.jump(async () => {
      const checkpoint = runner.history.checkpoint();
      const halt = before ?? { reason: 'pause', threadId: busiestThread(runner.guest) };
      this.requestId = requestId;
      try {
        const arrival = await move();
        isDone = true;
        if (arrival) {
          this.setOrigin(this.origin ?? { checkpoint, halt });
          return arrival;
        }
      } catch (error) {
        if (!runner.signal.aborted) failure = error as Error;
        else if (!(error instanceof Paused)) throw error;
      } finally {
        this.requestId = undefined;
      }
      runner.history.restore(checkpoint);
      return before;
    });
    if (failure) throw failure;
    return isDone;
  }

  async goBack(): Promise<void> {
    const { controller, runner } = this;
    while (controller.travel) await controller.travel;
    const { origin } = this;
    if (!origin) throw new UserError('There is nowhere to return to.');
    this.forgetOrigin();
    await controller.jump(() => {
      runner.history.restore(origin.checkpoint);
      return Promise.resolve(origin.halt);
    });
  }

  forgetOrigin(): void {
    this.setOrigin(undefined);
  }

  private setOrigin(origin: DetourOrigin | undefined): void {
    if (origin === this.origin) return;
    this.origin = origin;
    this.onChange(origin !== undefined);
  }
}
