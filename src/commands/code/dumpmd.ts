import { defineCommand } from '../framework/command.js';
import { asAddress, required } from '../framework/parameters.js';
import { requireMethod } from '../../session/locate.js';
import { methodDetails, methodDetailsText } from './method-details.js';

export default defineCommand({
  summary: 'Show a method, with its code of every tier',
  needs: 'runtime',
  parameters: { methodDesc: required(asAddress, 'Its address') },
  run: ({ methodDesc }, { clr }) => methodDetails(clr, requireMethod(clr, methodDesc)),
  text: methodDetailsText,
});
