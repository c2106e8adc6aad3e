import { CommandError, DataError, UsageError } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { notFound } from '../../common/reporter.js';
import { dynamicIl, isDynamicMethod } from '../../code/il/dynamic-il.js';
import { dynamicMethodName } from '../../code/il/dynamic-tokens.js';
import type { MethodIl } from '../../code/il/il.js';
import { ilAt, ilOfDefinition, ilOfMethod } from '../../code/il/method-il.js';
import { findMethods } from '../../code/methods-by-name.js';
import { methodNameOf } from '../../code/methods.js';
import { objectAt } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { dynamicMethodDesc } from '../../heap/shapes/dynamic-method.js';
import { defineCommandWith } from '../framework/requiring.js';
import { asAddressOrName, flag, required } from '../framework/parameters.js';
import { wrongAddress } from '../../session/locate.js';
import { type IlData, ilData, ilText } from './il-listing.js';

export default defineCommandWith('il', {
  summary: "Disassemble a method's IL",
  details: ['A name is Type.Method or module!Type.Method. It gives every overload, loaded or not.'],
  needs: 'runtime',
  parameters: {
    i: flag('The address is that of an IL method header'),
    method: required(asAddressOrName, 'A MethodDesc, a DynamicMethod object, or a name'),
  },

  run({ method, i }, { clr }) {
    if (typeof method === 'number') return { methods: [i ? ilData(clr, bodyAt(clr, method)) : byAddress(clr, method)] };
    if (i) throw new UsageError(`dumpil: -i needs an address, and "${method}" is none.`);
    return { methods: byName(clr, method) };
  },

  *text({ methods }) {
    for (const [index, method] of methods.entries()) {
      if (index > 0) yield '';
      yield* ilText(method);
    }
  },

  rows: ({ methods }) => methods,
  csvRows: ({ methods }) =>
    methods.flatMap(({ method, instructions }) => instructions.map((row) => ({ method, ...row }))),
});

function bodyAt(clr: ManagedProcess, address: Address): MethodIl {
  try {
    return ilAt(clr, address);
  } catch (error) {
    throw error instanceof DataError ? wrongAddress(clr, address, 'the IL of a method') : error;
  }
}

function byAddress(clr: ManagedProcess, address: Address): IlData {
  const object = objectAt(clr, address);
  if (object && isDynamicMethod(object)) {
    const methodDesc = dynamicMethodDesc(object);
    const name = clr.access.code.methodName(methodDesc) ?? dynamicMethodName(object);
    return ilData(clr, dynamicIl(object), name, methodDesc);
  }
  const method = clr.access.code.method(address);
  if (!method) throw wrongAddress(clr, address, 'a MethodDesc or a DynamicMethod');
  return ilData(clr, ilOfMethod(clr, method), methodNameOf(clr, address), address);
}

/** An overload without IL is passed over, unless all are like that. */
function byName(clr: ManagedProcess, name: string): IlData[] {
  let refusal: CommandError | undefined;
  const listings = findMethods(clr, name).flatMap((found) => {
    try {
      return [ilData(clr, ilOfDefinition(clr, found.module, found.token, found.name), found.name, found.methodDesc)];
    } catch (error) {
      if (!(error instanceof CommandError)) throw error;
      refusal = error;
      return [];
    }
  });
  if (listings.length === 0)
    throw refusal ?? notFound(clr.reporter, `no method is named "${name}". Give its namespace and type too.`);
  return listings;
}
