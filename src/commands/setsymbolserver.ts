import { defineCommand } from './framework/command.js';
import { asText, flag, optional } from './framework/parameters.js';

export default defineCommand({
  summary: "Accepted so that dotnet-dump's scripts keep working; it changes nothing",
  needs: 'dump',
  parameters: {
    disable: flag('What sos does anyway: use no symbol server', 'clear', 'reset'),
    ms: flag('Ignored, with a warning'),
    url: optional(asText, 'Ignored, with a warning'),
  },
  run({ ms, url }, { session }) {
    if (ms || url)
      session.reporter.warn(
        'setsymbolserver is ignored: a script never turns on the network. Pass --symbol-server URL.',
      );
    return {};
  },
  text: () => [],
  rows: () => [],
});
