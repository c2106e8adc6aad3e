// Preloaded into a run that is not timed: writes its peak memory, in KiB, to descriptor 3.
import { readFileSync, writeSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';

/** Not resourceUsage().maxRSS, which starts from the size of the parent that forked us. */
function peak() {
  const status = readFileSync('/proc/self/status', 'utf8');
  const resident = Number(/VmHWM:\s*(\d+)/.exec(status)[1]);
  // The pages of a mapped dump belong to the file cache, which holds them whether or not sos runs.
  const mapped = /\.core\n[^]*?^Rss:\s*(\d+)/m.exec(readFileSync('/proc/self/smaps', 'utf8'))?.[1] ?? 0;
  return resident - Number(mapped);
}

if (isMainThread) process.on('exit', () => writeSync(3, String(peak())));
