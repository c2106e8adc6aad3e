import { CommandError, UsageError } from '../../common/errors.js';
import { type Address, prefixedHex } from '../../common/hex.js';
import { methodLabel } from '../../code/methods.js';
import type { Debugger } from '../../debugger/debugger.js';
import type { Location } from '../../debugger/symbols/locations.js';
import { parseLocation } from '../../debugger/symbols/parse-location.js';
import { rowOf } from '../../images/metadata/tokens.js';
import { defineCommand } from '../framework/command.js';
import { asAddress, asCount, asText, flag, option, optional } from '../framework/parameters.js';
import { breakpointRows, breakpointsText } from './breakpoint-rows.js';

export default defineCommand({
  summary: 'Set a breakpoint in the forms of SOS',
  details: [
    'bpmd <module> <method> [offset], bpmd <module>!<method>, bpmd <file>:<line> or bpmd -md <MethodDesc>.',
    'The method need not be compiled or loaded yet. A breakpoint in a generic method holds for every instantiation.',
  ],
  needs: 'debugger',
  parameters: {
    md: option('ADDRESS', asAddress, 'The MethodDesc of the method'),
    nofuturemodule: flag('Only in the modules that are loaded now'),
    list: flag('List the breakpoints'),
    clear: option('N', asCount, 'Delete this breakpoint'),
    clearall: flag('Delete all breakpoints'),
    module: optional(asText, 'The module, such as app.dll; or file:line'),
    method: optional(asText, 'Namespace.Class.Method'),
    offset: optional(asCount, "An offset in the method's IL"),
  },

  async run({ md, nofuturemodule, list, clear, clearall, module, method, offset }, { debugger: owner }) {
    const { breakpoints } = owner;
    if ([md, clear, module, list || undefined, clearall || undefined].filter((it) => it !== undefined).length !== 1)
      throw new UsageError('bpmd takes one of: a module and a method, file:line, -md, -list, -clear and -clearall.');
    if (clearall || clear !== undefined)
      await breakpoints.remove(clear === undefined ? breakpoints.all.map(({ id }) => id) : [clear]);
    if (md === undefined && module === undefined) return breakpointRows(breakpoints.all);

    const written = `${module}${method === undefined ? '' : `!${method}`}${offset === undefined ? '' : `:${offset}`}`;
    const location = md === undefined ? parseLocation(written) : await methodAt(owner, md);
    const added = await breakpoints.add({ location, isForLoadedModules: nofuturemodule });
    if (!nofuturemodule || added.bindings.length > 0) return breakpointRows([added]);
    await breakpoints.remove([added.id]);
    throw new CommandError('no module that is loaded has such code, so no breakpoint was set.');
  },

  text: breakpointsText,
  rows: ({ breakpoints }) => breakpoints,
});

async function methodAt(owner: Debugger, methodDesc: Address): Promise<Location> {
  const clr = await (await owner.requireDebuggee().session()).openRuntime();
  const method = clr.access.code.method(methodDesc);
  if (!method) throw new CommandError(`${prefixedHex(methodDesc)} is not a MethodDesc. "name2ee" finds one by name.`);
  const module = clr.types.module(method.module);
  const mvid = module && clr.images.image(module) && clr.images.metadata(module)?.mvid;
  const name = methodLabel(clr, methodDesc);
  if (!mvid || rowOf(method.token) === 0) throw new CommandError(`${name} is emitted code, which takes no breakpoint.`);
  return { kind: 'token', mvid, token: method.token, name };
}
