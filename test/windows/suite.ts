import { afterAll, beforeAll, describe } from 'vitest';
import { hasWine } from '../support/wine.js';
import { declareDacTests } from './dac.js';
import { declareDumpTests } from './dumps.js';
import { WindowsHost } from './host.js';
import { declareProcessTests } from './processes.js';

/** The tests of Windows as the host, for the package that is installed in the project's node_modules. */
export function declareWindowsTests(project: () => string): void {
  describe.skipIf(!hasWine)('on Windows, under Wine', () => {
    let windows: WindowsHost;
    beforeAll(() => void (windows = new WindowsHost(project())));
    afterAll(() => windows?.prefix.close());

    for (const declare of [declareDumpTests, declareDacTests, declareProcessTests]) declare(() => windows);
  });
}
