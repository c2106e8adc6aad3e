import { RuntimeType } from '../../code/il/reflection.js';
import { whyLacks } from '../../heap/features.js';
import { ManagedObject } from '../../heap/managed-object.js';
import { filteredObjects } from '../../heap/walk/heap-filter.js';
import { defineCommandWith } from '../framework/requiring.js';
import { asHex } from '../framework/result.js';
import { row, shortAddress } from '../framework/text.js';

const WIDTHS = [16, 16, 16];

export default defineCommandWith('fields', {
  summary: 'List the System.RuntimeType objects, with the types that they stand for',
  details: [
    'A pointer, a byref or a type parameter has a type handle in place of a method table, and no name is shown.',
  ],
  needs: 'runtime',
  parameters: {},

  run(_, { clr }) {
    const domain = asHex(whyLacks(clr, 'loader') ? 0 : clr.access.modules.domain().address);
    const runtimeTypes = [];
    const type = RuntimeType.typeIn(clr);
    for (const { count, addresses, types } of filteredObjects(clr, {
      type: (each) => (type ? each === type : RuntimeType.describes(each)),
    })) {
      for (let index = 0; index < count; index++) {
        const { handle } = RuntimeType.view(new ManagedObject(clr, clr.types.all[types[index]], addresses[index]));
        runtimeTypes.push({
          address: asHex(addresses[index]),
          domain,
          methodTable: asHex(handle),
          // A pointer, a reference and a type parameter have a name but no method table.
          type: clr.types.find(handle)?.name ?? clr.access.types.name(handle) ?? null,
        });
      }
    }
    return { runtimeTypes };
  },

  *text({ runtimeTypes }) {
    if (runtimeTypes.length === 0) return yield* ['No System.RuntimeType objects found.'];
    yield row(WIDTHS, 'Address', 'Domain', 'MT', 'Type Name');
    for (const { address, domain, methodTable, type } of runtimeTypes)
      yield row(
        WIDTHS,
        ...[address, domain, methodTable].map(shortAddress),
        type ?? `typehandle: ${shortAddress(methodTable)}`,
      );
  },

  rows: ({ runtimeTypes }) => runtimeTypes,
});
