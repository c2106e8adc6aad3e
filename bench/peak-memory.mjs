// Preloaded into a run that is not timed: writes its peak resident size, in KiB, to descriptor 3.
import { readFileSync, writeSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';

// Not resourceUsage().maxRSS, which starts from the size of the parent that forked us.
const peak = () => /VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1];

if (isMainThread) process.on('exit', () => writeSync(3, peak()));
