import { defineCommand } from '../framework/command.js';
import { asAddress, flag, required } from '../framework/parameters.js';
import { requireObject } from '../shared/locate.js';
import { instanceCsvRows, instanceText, objectDetails } from './instance-details.js';

export default defineCommand({
  summary: 'Show an object and its fields',
  details: ["After a field's name comes what a person would read in it: text, an enum's name, a date."],
  needs: 'runtime',
  parameters: { nofields: flag('Leave out the fields'), object: required(asAddress, "The object's address") },
  run: ({ object, nofields }, { clr }) => objectDetails(requireObject(clr, object), !nofields),
  text: instanceText,
  csvRows: instanceCsvRows,
});
