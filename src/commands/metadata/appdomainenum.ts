import { defineCommandWith } from '../framework/requiring.js';
import { asHex } from '../framework/result.js';
import { fullAddress } from '../framework/text.js';

export default defineCommandWith('loader', {
  summary: 'List the application domain, with its assemblies and their modules',
  needs: 'runtime',
  parameters: {},

  run(_, { clr }) {
    const { address, name } = clr.access.modules.domain();
    const assemblies = clr.access.modules.list().map((module) => ({
      address: asHex(module.assembly),
      name: clr.images.assemblyName(module),
      module: asHex(module.address),
      path: clr.images.fileOf(module),
      isDynamic: module.isDynamic,
    }));
    // .NET Core has only the one.
    return { domains: [{ id: 1, address: asHex(address), name, assemblies }] };
  },

  *text({ domains }) {
    for (const { id, address, name, assemblies } of domains) {
      yield `AppDomain ${id}  ${fullAddress(address)}  ${name || 'None'}`;
      for (const assembly of assemblies) {
        yield `    Assembly  ${fullAddress(assembly.address)}  ${assembly.name}${assembly.isDynamic ? ' (Dynamic)' : ''}`;
        yield `      Module  ${fullAddress(assembly.module)}  ${assembly.path}`.trimEnd();
      }
    }
  },

  rows: ({ domains }) => domains.flatMap(({ assemblies }) => assemblies),
});
