import { expect, it } from 'vitest';
import { parseProcessList } from '../../src/processes/process-table.js';

it('reads the process lists of macOS and Windows', () => {
  const text = '  501     1 Ss   Mon Jan  6 09:15:02 2025 /Applications/My App/run\n72 4 R 638717 dotnet.exe\r\n';
  expect(parseProcessList(text)).toEqual([
    { pid: 501, parent: 1, started: 'Mon Jan  6 09:15:02 2025', name: 'run', isZombie: false },
    { pid: 72, parent: 4, started: '638717', name: 'dotnet', isZombie: false },
  ]);
});
