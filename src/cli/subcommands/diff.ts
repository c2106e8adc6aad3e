import { asCount, asText, flag, option, required } from '../../commands/framework/parameters.js';
import { diff, diffText } from '../../commands/graph/diff.js';
import { Session } from '../../session/session.js';
import { printResult } from './print-result.js';
import { defineSubcommand } from './subcommand.js';

const TYPES_IN_TEXT = 20;
const DEFAULT_PATHS = 5;

export default defineSubcommand({
  details: [
    'The dumps may be of different processes. Only live objects count, so that garbage hides no leak.',
    'Of one process, it also lists the threads and requests that did not move.',
  ],
  parameters: {
    before: required(asText, 'The earlier dump'),
    after: required(asText, 'The later dump'),
    top: option('N', asCount, `How many types to list: by default ${TYPES_IN_TEXT} in text, else all that changed`),
    paths: option('N', asCount, `For how many types to show what holds them; ${DEFAULT_PATHS} by default`),
    all: flag('Count garbage too, as dumpheap -stat does'),
    redact: flag('Leave out hosts, routes and patterns'),
  },
  wrongArguments: 'diff takes two dumps',

  async run({ before, after, top, paths = DEFAULT_PATHS, all, redact }, context) {
    const { options, reporter } = context;
    const limits = {
      countsGarbage: all,
      types: top ?? (options.format === 'text' ? TYPES_IN_TEXT : Infinity),
      paths,
      isRedacted: redact,
    };
    const sessions: Session[] = [];
    try {
      for (const path of [before, after]) sessions.push(await Session.open(path, options, reporter));
      const result = diff(await sessions[0].openRuntime(), await sessions[1].openRuntime(), limits);
      printResult(context, 'diff', result, { text: diffText, rows: ({ types }) => types });
    } finally {
      for (const session of sessions) await session.close();
    }
    return reporter.status;
  },
});
