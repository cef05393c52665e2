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

export function dequeue(queue: ByteQueue): number | undefined {
  if (queue.outgoing.length === 0) {
    queue.outgoing = queue.incoming.reverse();
    queue.incoming = [];
  }
  return queue.outgoing.pop();
}
