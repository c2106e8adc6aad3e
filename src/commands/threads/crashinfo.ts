import { type ExceptionNode, exceptionTree, type ManagedException, thrownOn } from '../../bcl/exceptions/exceptions.js';
import { ifReadable } from '../../common/errors.js';
import { hex } from '../../common/hex.js';
import { readRuntimeVersion } from '../../dac/target/runtime-version.js';
import { type Ending, endingOf } from '../../triage/findings/crashes/ending.js';
import { threadWithOsId } from '../../threads/managed-thread.js';
import { defineCommand } from '../framework/command.js';
import { asHex } from '../framework/result.js';
import { fullAddress, heading, labelled, type Text } from '../framework/text.js';
import { type ExceptionDetails, exceptionDetails, exceptionText } from './exception-details.js';

const LABEL_WIDTH = 20;
const RULE = '-'.repeat(47);

/** The first two are dotnet-dump's names. It has none for the others. */
const REASONS: Readonly<Record<Ending['kind'], string>> = {
  'unhandled-exception': 'UnhandledException',
  failfast: 'EnvironmentFailFast',
  'out-of-memory': 'OutOfMemory',
  'stack-overflow': 'StackOverflow',
  'native-crash': 'NativeCrash',
  'first-chance': 'FirstChanceException',
};

export default defineCommand({
  summary: 'Show why the process was ending, on which thread, and with which exceptions',
  details: ['"triage" tells more, such as the stack and the line.'],
  needs: 'runtime',
  parameters: {},

  run(_, { clr }) {
    const ending = endingOf(clr);
    if (!ending) return { reason: null };
    const osId = ending.kind === 'native-crash' ? ending.fault.osId : ending.thread.record.osId;
    const thread = threadWithOsId(clr, osId);
    // What a thread threw before a native crash may have been caught long ago.
    const thrown = thread && ending.kind !== 'native-crash' ? ifReadable(() => thrownOn(thread)) : undefined;
    const passed = ending.kind === 'failfast' ? ending.call.exception : undefined;
    const exception = 'exception' in ending ? ending.exception : (thrown?.lastThrown ?? passed);
    const withInner = (top: ManagedException): ExceptionDetails[] =>
      Array.from(exceptionTree(top), (node: ExceptionNode) => exceptionDetails(node, true));
    return {
      reason: REASONS[ending.kind],
      osId: asHex(osId),
      hresult: exception ? asHex(exception.hresult) : null,
      runtimeType: clr.access.compiledProgram ? 'NativeAOT' : '.NET Core',
      runtimeBase: asHex(clr.target.runtimeModule.base),
      runtimeVersion: readRuntimeVersion(clr.target, clr.access)?.product ?? null,
      message:
        (ending.kind === 'native-crash'
          ? ending.fault.name
          : ending.kind === 'failfast'
            ? ending.call.message
            : (exception?.message ?? (ending.kind === 'first-chance' ? ending.fault.name : null))) ?? null,
      exceptions: exception ? withInner(exception) : [],
      nestedExceptions: thrown?.nested.flatMap(withInner) ?? [],
    };
  },

  *text(crash) {
    if (crash.reason === null) return yield* ['No crash info to display: the process was not ending.'];
    const { reason, osId, hresult, runtimeBase, runtimeVersion, message, exceptions, nestedExceptions } = crash;
    const facts = {
      CrashReason: reason,
      ThreadId: hex(osId.value, 4).toUpperCase(),
      HResult: hresult ? hex(hresult.value, 8).toUpperCase() : '<none>',
      RuntimeType: crash.runtimeType,
      RuntimeBaseAddress: fullAddress(runtimeBase).toUpperCase(),
      RuntimeVersion: runtimeVersion ?? '<unknown>',
      Message: message ?? '<none>',
    };
    for (const [label, value] of Object.entries(facts)) yield labelled(label, value, LABEL_WIDTH);
    yield* section('Current Exception', exceptions);
    yield* section('Nested Exceptions', nestedExceptions);
  },
});

function* section(title: string, exceptions: readonly ExceptionDetails[]): Text {
  if (exceptions.length > 0) yield* ['', heading(`** ${title} **`), ''];
  for (const exception of exceptions) yield* [RULE, ...exceptionText(exception)];
}
