import { defineCommandWith } from '../framework/requiring.js';
import { asAddress, required } from '../framework/parameters.js';
import { asHex } from '../framework/result.js';
import { fullAddress, labelled } from '../framework/text.js';
import { requireObject } from '../../session/locate.js';

const LABEL_WIDTH = 11;
/** .NET Core has one application domain, and this is its id. */
const DOMAIN_ID = 1;

export default defineCommandWith('loader', {
  summary: "Show an object's application domain",
  details: ['A process of .NET Core has only one. "dumpalc" shows the load context of an object.'],
  needs: 'runtime',
  parameters: { object: required(asAddress, 'The object') },

  run({ object }, { clr }) {
    requireObject(clr, object);
    const { address, name } = clr.access.modules.domain();
    return { domain: asHex(address), name, id: DOMAIN_ID };
  },

  text: ({ domain, name, id }) => [
    labelled('AppDomain', fullAddress(domain), LABEL_WIDTH),
    labelled('Name', name || 'None', LABEL_WIDTH),
    labelled('ID', id, LABEL_WIDTH),
  ],
});
