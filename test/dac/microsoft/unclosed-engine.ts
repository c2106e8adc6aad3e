// Opens the engine on a dump, says so, waits for the end of stdin, and then hangs the DAC or just returns.
import { once } from 'node:events';
import { openDacEngine } from '../../../src/dac/microsoft/dac-engine.js';
import { BinaryLocator } from '../../../src/images/locate/binary-locator.js';
import { Memory } from '../../../src/minidump/memory.js';
import { openDumpFile } from '../../../src/minidump/open.js';

const [path, then] = process.argv.slice(2);
const dump = await openDumpFile(path);
const dac = openDacEngine(
  {
    dump,
    memory: new Memory(dump.memory, dump.pointerSize),
    binaries: new BinaryLocator({ directories: [], warn: console.error }),
    runtimeModule: dump.modules.find((module) => module.path.endsWith('/libcoreclr.so'))!,
  },
  { binaryDirectories: [] },
);
console.log('open');
await once(process.stdin.resume(), 'end');
if (then === 'hang') dac.modules.list();
