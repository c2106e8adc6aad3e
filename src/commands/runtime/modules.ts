import { ifReadable } from '../../common/errors.js';
import { hex } from '../../common/hex.js';
import { moduleIdentity } from '../../images/module-image.js';
import { defineCommand } from '../framework/command.js';
import { asAddress, flag, option } from '../framework/parameters.js';
import { asHex } from '../framework/result.js';
import { fullAddress, labelled } from '../framework/text.js';
import { hasName, MODULE_NAME } from './module-filter.js';

const LABEL_WIDTH = 21;

export default defineCommand({
  summary: "List the process's modules, native and managed",
  needs: 'dump',
  parameters: {
    verbose: flag("Also show each module's version and identity", 'v'),
    name: MODULE_NAME,
    address: option('ADDRESS', asAddress, 'Only the module that holds this address', 'a'),
  },

  run({ name, address }, { session: { dump } }) {
    const modules = dump.modules
      .filter(
        ({ path, base, size }) =>
          hasName(path, name) && (address === undefined || (address >= base && address < base + size)),
      )
      .map((module) => {
        const identity = ifReadable(() => moduleIdentity(dump, module));
        return {
          base: asHex(module.base),
          size: module.size,
          path: module.path,
          version: module.version,
          buildId: identity?.kind === 'elf' ? identity.buildId : module.buildId,
          timestamp: identity?.kind === 'pe' ? asHex(identity.timestamp) : undefined,
        };
      });
    return { modules, totalSize: modules.reduce((total, { size }) => total + size, 0) };
  },

  *text({ modules, totalSize }, { verbose }) {
    for (const { base, size, path, version, buildId, timestamp } of modules) {
      yield `${`${fullAddress(base)} ${hex(size, 8)}`.toUpperCase()} ${path}`;
      if (!verbose) continue;
      if (version) yield labelled('    Version', version, LABEL_WIDTH);
      if (timestamp) yield labelled('    IndexTimeStamp', hex(timestamp.value, 8).toUpperCase(), LABEL_WIDTH);
      if (buildId) yield labelled('    BuildId', buildId, LABEL_WIDTH);
    }
    yield `Total image size: ${totalSize}`;
  },

  rows: ({ modules }) => modules,
});
