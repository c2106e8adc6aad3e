import { ifReadable } from '../../common/errors.js';
import { hex } from '../../common/hex.js';
import { customContextLabel } from '../../code/metadata/load-contexts.js';
import { defineCommand } from '../framework/command.js';
import { flag } from '../framework/parameters.js';
import { asHex, type Hex, hexOrNull } from '../framework/result.js';
import { fullAddress, labelled } from '../framework/text.js';
import { contextSuffix } from '../shared/load-context.js';
import { hasName, MODULE_NAME } from './module-filter.js';

const LABEL_WIDTH = 21;

export default defineCommand({
  summary: 'List the managed modules',
  needs: 'runtime',
  parameters: { verbose: flag('Also show their addresses, metadata and versions', 'v'), name: MODULE_NAME },

  run({ name }, { clr }) {
    const modules = clr.access.modules.list().map((module) => ({
      name: clr.images.assemblyName(module),
      path: clr.images.fileOf(module),
      version: ifReadable(() => clr.images.metadata(module)?.assembly()?.version),
      address: asHex(module.address),
      assembly: asHex(module.assembly),
      imageBase: hexOrNull(module.imageBase),
      imageSize: module.imageSize,
      layout: module.layout,
      isDynamic: module.isDynamic,
      metadataAddress: hexOrNull(module.metadataAddress),
      metadataSize: module.metadataSize,
      context: customContextLabel(clr, module),
    }));
    return { modules: modules.filter((module) => hasName(module.isDynamic ? module.name : module.path, name)) };
  },

  *text({ modules }, { verbose }) {
    const upper = (address: Hex | null): string => fullAddress(address).toUpperCase();
    const line = (label: string, value: string): string => labelled(`    ${label}`, value, LABEL_WIDTH);
    for (const module of modules) {
      const title = (module.isDynamic ? `(Dynamic) ${module.name}` : module.path) + contextSuffix(module.context);
      const size = hex(module.imageSize, 8).toUpperCase();
      yield verbose ? title : `${upper(module.imageBase)} ${size} ${title}`;
      if (!verbose) continue;
      yield line('AssemblyName', module.name);
      yield line('ImageBase', upper(module.imageBase));
      yield line('Size', size);
      yield line('ModuleAddress', upper(module.address));
      yield line('AssemblyAddress', upper(module.assembly));
      yield line('Layout', module.layout === 'flat' ? 'Flat' : 'Loaded');
      yield line('IsDynamic', module.isDynamic ? 'True' : 'False');
      yield line('MetadataAddress', upper(module.metadataAddress));
      yield line('MetadataSize', upper(asHex(module.metadataSize)));
      yield line('Version', module.version ?? '<none>');
    }
  },

  rows: ({ modules }) => modules,
});
