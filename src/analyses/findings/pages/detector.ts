import { PageAllocator } from '../../../guest';
import type { Detector } from '../detector';
import { PageInspector } from './inspector';
import { findFreedLock, findOldDamage } from './diagnosis';

export const pageDetector: Detector = {
  kinds: ['use-after-free', 'double-free', 'leak'],

  inspect(watch) {
    const allocator = PageAllocator.of(watch.guest);
    if (typeof allocator !== 'string') return new PageInspector(watch, allocator);
    watch.switchOff(allocator);
    return undefined;
  },

  async diagnose({ kind }, inquiry, known) {
    const isExplained = known.some((finding) => pageDetector.kinds.includes(finding.kind));
    if (kind === 'timeout' || isExplained) return [];
    const allocator = PageAllocator.of(inquiry.guest);
    if (typeof allocator === 'string') return [];
    const atLock = await findFreedLock(inquiry, allocator);
    const old = await findOldDamage(inquiry, allocator);
    return old.length > 0 ? old : atLock;
  },
};
