import { defineCommandWith } from '../framework/requiring.js';
import { asAddress, required } from '../framework/parameters.js';
import { fullAddress, labelled } from '../framework/text.js';
import { requireType } from '../../session/locate.js';
import { classDetails, classDetailsText, typeIdentity } from './type-details.js';

const LABEL_WIDTH = 17;

export default defineCommandWith('fields', {
  summary: "Show a type's fields, with the values of its statics",
  needs: 'runtime',
  parameters: { methodTable: required(asAddress, "The type's method table") },

  run({ methodTable }, { clr }) {
    const type = requireType(clr, methodTable);
    return { ...typeIdentity(type), ...classDetails(clr, type) };
  },

  *text(result) {
    const line = (label: string, value: string): string => labelled(label, value, LABEL_WIDTH);
    yield line('Class Name', result.runtimeType);
    yield line('mdToken', fullAddress(result.token));
    yield line('File', result.file);
    yield line('Parent', fullAddress(result.parent));
    yield line('Module', fullAddress(result.module));
    yield line('Method Table', fullAddress(result.methodTable));
    if (result.canonical) yield line('Canonical', fullAddress(result.canonical));
    yield* classDetailsText(result);
  },

  csvRows: ({ fields }) => fields,
});
