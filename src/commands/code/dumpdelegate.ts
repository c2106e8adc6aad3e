import { type DelegateKind, delegateCalls, isDelegate } from '../../bcl/delegates.js';
import { defineCommandWith } from '../framework/requiring.js';
import { asAddress, required } from '../framework/parameters.js';
import { asHex, hexOrNull } from '../framework/result.js';
import { fullAddress } from '../framework/text.js';
import { requireObject, wrongAddress } from '../../session/locate.js';
import { methodNameOrNull, nativeName } from './code-names.js';

const NOTES: Readonly<Record<DelegateKind, string>> = {
  instance: '',
  static: ' [static]',
  closedStatic: ' [static, closed over its first argument]',
  openInstance: ' [open instance]',
  openVirtual: ' [open virtual]',
  native: ' [native]',
};

export default defineCommandWith('fields', {
  summary: 'Show the methods that a delegate calls, in their order',
  needs: 'runtime',
  parameters: { delegate: required(asAddress, 'Its address') },

  run({ delegate }, { clr }) {
    const object = requireObject(clr, delegate);
    if (!isDelegate(object)) throw wrongAddress(clr, delegate, 'a delegate');
    const calls = delegateCalls(object).map(({ kind, target, methodDesc, entryPoint, ...call }) => {
      if (kind !== 'native' && methodDesc === 0)
        clr.reporter.partial('the dump lacks the stubs that lead to a method.');
      return {
        delegate: asHex(call.delegate),
        kind,
        target: hexOrNull(target),
        methodDesc: hexOrNull(methodDesc),
        method: kind === 'native' ? nativeName(clr, entryPoint) : methodNameOrNull(clr, methodDesc),
        entryPoint: asHex(entryPoint),
      };
    });
    return { address: asHex(delegate), type: object.type.name, calls };
  },

  *text({ calls }) {
    yield 'Target           Method           Name';
    for (const { target, methodDesc, method, kind } of calls) {
      yield `${fullAddress(target)} ${fullAddress(methodDesc)} ${method === null ? '(unknown)' : method + NOTES[kind]}`;
    }
  },

  rows: ({ calls }) => calls,
});
