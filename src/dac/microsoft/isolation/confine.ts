import { constants } from 'node:os';
import koffi from 'koffi';
import { isWindows } from '../../../common/host.js';
import { windowsFunctions } from '../../../common/win32.js';

const PR_SET_PDEATHSIG = 1;
const PR_SET_DUMPABLE = 4;
const SEM_FAILCRITICALERRORS = 1;
const SEM_NOGPFAULTERRORBOX = 2;
const LOAD_LIBRARY_SEARCH_SYSTEM32 = 0x800;

const kernel = windowsFunctions('kernel32.dll', {
  SetErrorMode: 'uint32_t(uint32_t)',
  SetDefaultDllDirectories: 'int(uint32_t)',
});

/** Has the kernel kill this process with the thread that started it, even in a hung call, and write no core for it. */
export function confineProcess(): void {
  if (isWindows) return confineOnWindows();
  const prctl = koffi.load(null).func('int prctl(int option, ulong a, ulong b, ulong c, ulong d)');
  prctl(PR_SET_PDEATHSIG, constants.signals.SIGKILL, 0, 0, 0);
  prctl(PR_SET_DUMPABLE, 0, 0, 0, 0);
}

/** Node has put this process into a job object that ends with the parent. */
function confineOnWindows(): void {
  // A crash then shows no dialog, and Windows Error Reporting takes no dump.
  kernel()?.SetErrorMode(SEM_FAILCRITICALERRORS | SEM_NOGPFAULTERRORBOX);
  // The DAC's own imports must not come from the current folder, where the dump may lie among foreign files.
  kernel()?.SetDefaultDllDirectories(LOAD_LIBRARY_SEARCH_SYSTEM32);
}
