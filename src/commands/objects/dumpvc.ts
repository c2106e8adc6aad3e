import { CommandError } from '../../common/errors.js';
import { defineCommandWith } from '../framework/requiring.js';
import { asAddress, required } from '../framework/parameters.js';
import { requireType, wrongAddress } from '../../session/locate.js';
import { instanceCsvRows, instanceText, structDetails } from './instance-details.js';

export default defineCommandWith('fields', {
  summary: 'Show the fields of a struct that is not boxed',
  needs: 'runtime',
  parameters: {
    methodTable: required(asAddress, "The struct's method table, from the MT column of dumpobj"),
    address: required(asAddress, 'Where the struct lies, from the Value column'),
  },
  run({ methodTable, address }, { clr }) {
    const type = requireType(clr, methodTable);
    if (!type.isValueType) throw new CommandError(`${type.name} is not a struct. Try dumpobj.`);
    if (!clr.memory.has(address)) throw wrongAddress(clr, address, 'a struct');
    return structDetails(clr, type, address, true);
  },
  text: instanceText,
  csvRows: instanceCsvRows,
});
