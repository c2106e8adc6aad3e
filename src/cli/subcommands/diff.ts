import { asCount } from '../../commands/framework/parameters.js';
import { diff, diffText } from '../../commands/graph/diff.js';
import { UsageError } from '../../common/errors.js';
import { Session } from '../../session/session.js';
import { parsedOption } from './option-values.js';
import { printResult } from './print-result.js';
import type { Subcommand } from './subcommand.js';

const TYPES_IN_TEXT = 20;
const DEFAULT_PATHS = 5;

export default {
  details: ['The dumps may be of different processes. Only live objects count, so that garbage hides no leak.'],
  options: {
    top: {
      placeholder: 'N',
      help: `How many types to list: by default ${TYPES_IN_TEXT} in text, else all that changed`,
    },
    paths: { placeholder: 'N', help: `For how many types to show what holds them; ${DEFAULT_PATHS} by default` },
    all: { help: 'Count garbage too, as dumpheap -stat does' },
  },

  async run(call) {
    const { given, options, reporter } = call;
    const paths = [...call.operands, ...call.passed];
    if (paths.length !== 2) throw new UsageError('diff takes two dumps: sos diff <before> <after>.');
    const limits = {
      countsGarbage: given.all !== undefined,
      types: parsedOption(given, 'top', asCount) ?? (options.format === 'text' ? TYPES_IN_TEXT : Infinity),
      paths: parsedOption(given, 'paths', asCount) ?? DEFAULT_PATHS,
    };
    const sessions: Session[] = [];
    try {
      for (const path of paths) sessions.push(await Session.open(path, options, reporter));
      const result = diff(await sessions[0].openRuntime(), await sessions[1].openRuntime(), limits);
      printResult(call, 'diff', result, { text: diffText, rows: ({ types }) => types });
    } finally {
      for (const session of sessions) await session.close();
    }
    return reporter.status;
  },
} satisfies Subcommand;
