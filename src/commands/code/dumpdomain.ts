import { defineCommandWith } from '../framework/requiring.js';
import { asAddress, optional } from '../framework/parameters.js';
import { asHex, type Hex, hexOrNull } from '../framework/result.js';
import { fullAddress, labelled } from '../framework/text.js';
import { wrongAddress } from '../../session/locate.js';
import { assemblyModuleText, assemblyRow, DOMAIN_LABEL_WIDTH } from './assemblies.js';

export default defineCommandWith('loader', {
  summary: 'Show the application domain and its assemblies',
  needs: 'runtime',
  parameters: { domain: optional(asAddress, 'Only the domain at this address') },

  run(input, { clr }) {
    const { modules } = clr.access;
    const { address, systemDomain, name, lowFrequencyHeap, highFrequencyHeap, stubHeap } = modules.domain();
    if (input.domain !== undefined && ![address, systemDomain].includes(input.domain)) {
      throw wrongAddress(clr, input.domain, 'a domain');
    }
    return {
      address: asHex(address),
      name,
      systemDomain: hexOrNull(systemDomain),
      lowFrequencyHeap: hexOrNull(lowFrequencyHeap),
      highFrequencyHeap: hexOrNull(highFrequencyHeap),
      stubHeap: hexOrNull(stubHeap),
      assemblies: input.domain === systemDomain ? [] : modules.list().map((module) => assemblyRow(clr, module)),
    };
  },

  rows: ({ assemblies }) => assemblies,

  *text(result, { domain }) {
    const line = (label: string, value: string): string => labelled(label, value, DOMAIN_LABEL_WIDTH);
    const domainText = (title: string, address: Hex | null, name: string): string[] =>
      address && (domain === undefined || domain === address.value)
        ? [
            '-'.repeat(38),
            line(title, fullAddress(address)),
            line('LowFrequencyHeap', fullAddress(result.lowFrequencyHeap)),
            line('HighFrequencyHeap', fullAddress(result.highFrequencyHeap)),
            line('StubHeap', fullAddress(result.stubHeap)),
            // A domain of .NET Core is never closed.
            line('Stage', 'OPEN'),
            line('Name', name || 'None'),
          ]
        : [];
    yield* domainText('System Domain', result.systemDomain, '');
    yield* domainText('Domain 1', result.address, result.name);
    for (const assembly of result.assemblies) {
      const { address, isDynamic, path, name } = assembly;
      yield line('Assembly', `${fullAddress(address)}${isDynamic ? ' (Dynamic)' : ''} [${path || name}]`);
      yield* [...assemblyModuleText(assembly), ''];
    }
  },
});
