import { defineCommand } from '../framework/command.js';
import { asAddress, flag, required } from '../framework/parameters.js';
import { referencesOf, referencesText } from '../graph/references.js';
import { requireObject } from '../../session/locate.js';
import { instanceCsvRows, instanceText, objectDetails } from './instance-details.js';

export default defineCommand({
  summary: 'Show an object and its fields',
  details: ["After a field's name comes what a person would read in it: text, an enum's name, a date."],
  needs: 'runtime',
  parameters: {
    nofields: flag('Leave out the fields'),
    refs: flag('Also list every object that it keeps alive directly'),
    object: required(asAddress, "The object's address"),
  },

  run({ object: address, nofields, refs }, { clr }) {
    const object = requireObject(clr, address);
    return { ...objectDetails(object, !nofields), references: refs ? referencesOf(object) : undefined };
  },

  *text(result) {
    yield* instanceText(result);
    if (result.references) yield* referencesText(result.references);
  },

  csvRows: (result) => result.references ?? instanceCsvRows(result),
});
