import type { Chip } from '../../devices/chip';
import { emptySocket, type PortBus } from './port-bus';

const ADDRESS_PORT = 0xcf8;
/** Kernels write here to choose the configuration mechanism. The port before it restarts the PC. */
const MECHANISM_PORTS = 0xcfa;
const DATA_PORT = 0xcfc;

/** Configuration mechanism 1, with every slot empty: whatever is addressed reads as all ones. */
export class PciBus implements Chip {
  state = { address: 0 };

  attachTo(ports: PortBus): void {
    ports.attachWide(ADDRESS_PORT, {
      read: (size) => this.state.address & (-1 >>> (32 - 8 * size)),
      write: (size, value) => {
        if (size === 4) this.state.address = value;
      },
    });
    ports.attach(MECHANISM_PORTS, 2, emptySocket);
    ports.attach(DATA_PORT, 4, emptySocket);
  }
}
