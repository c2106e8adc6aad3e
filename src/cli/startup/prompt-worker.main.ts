// The thread that runs the prompt's commands. See protocol.ts.
import { loadBundle } from './load-bundle.js';

await loadBundle().servePrompt();
