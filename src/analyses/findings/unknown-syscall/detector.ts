import type { Cpu } from '../../../../emulator';
import { findRefusals, machineFrames, threadIdOfCpu } from '../../../guest';
import type { Detector } from '../detector';
import { explainRefusal } from './finding';

/** Sound calls cost it nothing: its breakpoints are on the path by which the kernel refuses one. */
export const unknownSyscallDetector: Detector = {
  kinds: ['unknown-syscall'],

  watch(watch) {
    const { guest, events } = watch;
    const { kernel } = guest.symbols;
    if (!kernel) return;
    const refusals = findRefusals(kernel);
    if (typeof refusals === 'string') return watch.switchOff(refusals);

    const onHit = (cpu: Cpu): boolean => {
      const frames = machineFrames(guest, { id: threadIdOfCpu(cpu.index), cpu });
      const trapped = [...frames].find(({ trap }) => trap);
      const number = trapped?.user ? guest.port.systemCallNumberIn(trapped.registers) : undefined;
      if (!trapped || number === undefined) return false;
      const refusal = { cpu, position: guest.machine.position, trapped, number };
      watch.suspect({
        key: `unknown-syscall:${trapped.image?.name}:${trapped.pc}:${number}`,
        explain: (inquiry) => explainRefusal(inquiry, kernel, refusal),
      });
      return false;
    };
    for (const address of refusals) events.addBreakpoint({ address, onHit });
  },
};
