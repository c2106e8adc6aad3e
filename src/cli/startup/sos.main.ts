#!/usr/bin/env node
import { loadBundle } from './load-bundle.js';

const { run, saveCode } = loadBundle();
void run(process.argv.slice(2)).then((status) => {
  saveCode();
  // All output is written by now. Left to end by itself, Node first waits for V8's background compiler, at times for ever.
  process.exit(status);
});
