// The build runs this with a typical command line, to save the code that V8 compiled for it.
import { writeFileSync } from 'node:fs';
import { CODE_CACHE, loadBundle } from './load-bundle.js';

const { script, run } = loadBundle();
void run(process.argv.slice(2)).then(() => {
  writeFileSync(CODE_CACHE, script.createCachedData());
  process.exit();
});
