import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { neededInCi } from './needs.js';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];
const OFFLINE = ['--disable-quic', '--disable-background-networking', '--disable-component-update', '--disable-sync'];

const executablePath = NAMES.flatMap((name) =>
  (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, name)),
).find(existsSync);

/** Use as `describe.skipIf(!hasChromium)`. */
export const hasChromium = neededInCi(executablePath !== undefined, 'chromium on PATH to test the HTML report');

export async function launchChromium() {
  const { chromium } = await import('playwright-core');
  return chromium.launch({ executablePath, args: ['--disable-gpu', '--no-first-run', ...OFFLINE] });
}
