import { contextLabel, contextOfModule, definingContextOf } from '../../code/metadata/load-contexts.js';
import { defineCommandWith } from '../framework/requiring.js';
import { asAddress, required } from '../framework/parameters.js';
import { asHex } from '../framework/result.js';
import { fullAddress, labelled } from '../framework/text.js';
import { requireObject, wrongAddress } from '../../session/locate.js';
import { instanceText, objectDetails } from './instance-details.js';

export default defineCommandWith('loader', {
  summary: "Show the AssemblyLoadContext that loaded an object's type",
  details: ["The context's object is shown as by dumpobj. Its label, its state and its assemblies follow."],
  needs: 'runtime',
  parameters: { object: required(asAddress, "The object's address") },

  run({ object: address }, { clr }) {
    const { type } = requireObject(clr, address);
    if (type.isFree) throw wrongAddress(clr, address, 'an object');
    const context = definingContextOf(clr, type);
    const { object, name, id, isDefault, isCollectible, isUnloading } = context;
    const modules = clr.access.modules.list().filter((module) => contextOfModule(clr, module) === context);
    return {
      context: contextLabel(clr, context),
      ...{ name: name ?? null, id: id ?? null, isDefault, isCollectible, isUnloading },
      object: object ? objectDetails(object, true) : null,
      assemblies: modules.map((module) => ({ name: clr.images.assemblyName(module), module: asHex(module.address) })),
    };
  },

  *text({ object, context, isCollectible, isUnloading, assemblies }) {
    // The context in which the context's own class was loaded would only confuse.
    yield* object
      ? instanceText({ ...object, context: undefined })
      : ['The default context has no managed object yet.'];
    yield* ['', labelled('Context', context)];
    yield labelled('State', isUnloading ? 'unloading' : isCollectible ? 'collectible' : 'not collectible');
    yield 'Assemblies:';
    for (const { module, name } of assemblies) yield `  ${fullAddress(module)} ${name}`;
  },

  rows: ({ context, assemblies }) => assemblies.map((assembly) => ({ context, ...assembly })),
});
