import { constants } from 'node:os';
import koffi from 'koffi';

const PR_SET_PDEATHSIG = 1;
const PR_SET_DUMPABLE = 4;

/** Has the kernel kill this process with the thread that started it, even in a hung call, and write no core for it. */
export function confineProcess(): void {
  const prctl = koffi.load(null).func('int prctl(int option, ulong a, ulong b, ulong c, ulong d)');
  prctl(PR_SET_PDEATHSIG, constants.signals.SIGKILL, 0, 0, 0);
  prctl(PR_SET_DUMPABLE, 0, 0, 0, 0);
}
