// The thread that runs the prompt's commands. See prompt/protocol.ts.
import { loadBundle } from './load-bundle.js';

await loadBundle().servePrompt();
