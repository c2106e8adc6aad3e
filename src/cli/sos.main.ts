#!/usr/bin/env node
import { loadBundle } from './load-bundle.js';

await loadBundle().run(process.argv.slice(2));
