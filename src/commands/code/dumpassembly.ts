import { defineCommandWith } from '../framework/requiring.js';
import { asAddress, required } from '../framework/parameters.js';
import { asHex } from '../framework/result.js';
import { fullAddress, labelled } from '../framework/text.js';
import { wrongAddress } from '../../session/locate.js';
import { assemblyModuleText, assemblyRow, DOMAIN_LABEL_WIDTH } from './assemblies.js';

export default defineCommandWith('loader', {
  summary: 'Show an assembly',
  needs: 'runtime',
  parameters: { assembly: required(asAddress, 'Its address') },

  run({ assembly }, { clr }) {
    const { modules } = clr.access;
    const module = modules.list().find((each) => each.assembly === assembly);
    if (!module) throw wrongAddress(clr, assembly, 'an assembly');
    return { ...assemblyRow(clr, module), domain: asHex(modules.domain().address) };
  },

  text: (result) => [
    labelled('Parent Domain', fullAddress(result.domain), DOMAIN_LABEL_WIDTH),
    labelled('Name', result.path || result.name, DOMAIN_LABEL_WIDTH),
    ...assemblyModuleText(result),
  ],
});
