const FIFO_BYTES = 16;

/** A queue of any length as plain data. `Array.shift` would make a long paste quadratic. */
export interface ByteQueue {
  /** Oldest first. */
  incoming: number[];
  /** Oldest last, and all older than `incoming`. */
  outgoing: number[];
}

export function emptyQueue(): ByteQueue {
  return { incoming: [], outgoing: [] };
}

export function queueLength(queue: ByteQueue): number {
  return queue.incoming.length + queue.outgoing.length;
}

export function enqueue(queue: ByteQueue, bytes: readonly number[]): void {
  for (const byte of bytes) queue.incoming.push(byte & 0xff);
}

/** For bytes that the guest causes. What it leaves unread overruns, as in a real chip's FIFO. */
export function enqueueUnlessFull(queue: ByteQueue, bytes: readonly number[]): void {
  enqueue(queue, bytes.slice(0, Math.max(0, FIFO_BYTES - queueLength(queue))));
}

export function dequeue(queue: ByteQueue): number | undefined {
  if (queue.outgoing.length === 0) {
    queue.outgoing = queue.incoming.reverse();
    queue.incoming = [];
  }
  return queue.outgoing.pop();
}
