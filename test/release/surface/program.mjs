import { spawnSync } from 'node:child_process';
import { join } from 'node:path';

/** Runs the built command line of a checkout as a user does, and gives its stdout whatever the status. */
export function programIn(checkout) {
  return (words, { input, environment } = {}) => {
    // Node starts sooner without certificates, and nothing here uses the network.
    const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined, ...environment };
    const options = { input, env, encoding: 'utf8', maxBuffer: Infinity };
    const { stdout, error } = spawnSync(process.execPath, [join(checkout, 'dist/sos.cjs'), ...words], options);
    if (error) throw error;
    return stdout;
  };
}
