/** Mistakes that an ordinary run of the bundled system gets away with. The benchmark uses them too. */

import { type Edit, edit } from '../support/tree-edits';

/** The timer's handler takes these two locks the other way round. */
export const INVERSION_AGAINST_TIMER: Edit = edit(
  'kernel/proc.c',
  /(int kill\(int pid\) \{[^}]*?acquire\(&ptable\.lock\);\n)/,
  '$1acquire(&tickslock);\nrelease(&tickslock);\n',
);

export const WINDOW_IN_PIPE_READ: Edit = edit(
  'kernel/pipe.c',
  '    sleep(&pipe->has_writer, &pipe->lock);',
  '  { release(&pipe->lock); acquire(&pipe->lock); sleep(&pipe->has_writer, &pipe->lock); }',
);

export const WINDOW_IN_WAIT: Edit = edit(
  'kernel/proc.c',
  '    sleep(self, &ptable.lock);',
  '    release(&ptable.lock); acquire(&ptable.lock); sleep(self, &ptable.lock);',
);
