import type { Detector } from './detector';
import { hangDetector } from './hangs/hang-detector';
import { lockOrderDetector } from './lock-order/lock-order-detector';
import { lockDetector } from './locks/lock-detector';
import { raceDetector } from './races/race-detector';
import { pageDetector } from './pages/detector';
import { stackOverflowDetector } from './stack-overflow/detector';
import { staleTlbDetector } from './stale-tlb/detector';
import { unknownSyscallDetector } from './unknown-syscall/detector';

/** In the order in which they diagnose a failure: those that can name a cause come before those that name an effect. */
export const DETECTORS: readonly Detector[] = [
  stackOverflowDetector,
  staleTlbDetector,
  pageDetector,
  lockDetector,
  hangDetector,
  lockOrderDetector,
  raceDetector,
  unknownSyscallDetector,
];
