#!/usr/bin/env node
import { loadBundle } from './load-bundle.js';

// All output is written by now. Left to end by itself, Node first waits for V8's background compiler, at times for ever.
void loadBundle()
  .run(process.argv.slice(2))
  .then((status) => process.exit(status));
