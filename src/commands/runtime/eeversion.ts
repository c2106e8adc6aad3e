import { ifReadable } from '../../common/errors.js';
import { readRuntimeVersion } from '../../dac/target/runtime-version.js';
import { defineCommand } from '../framework/command.js';
import { VERSION } from '../../common/version.js';

export default defineCommand({
  summary: "Show the runtime's version and GC mode",
  needs: 'runtime',
  parameters: {},

  run(_, { clr }) {
    const version = readRuntimeVersion(clr.target, clr.access);
    if (!version)
      clr.reporter.partial("the runtime's version is unknown, because the dump lacks the core library's metadata.");
    const gc = ifReadable(() => clr.heap.layout());
    return {
      version: version?.product ?? null,
      fileVersion: version?.file ?? null,
      commit: version?.commit ?? null,
      gc: gc
        ? {
            server: gc.server,
            heapCount: gc.heaps.length,
            regions: gc.regions,
            dynamicAdaptationMode: gc.dynamicAdaptationMode ?? null,
          }
        : null,
      engine: clr.access.engine,
      sosVersion: VERSION,
    };
  },

  *text({ version, fileVersion, commit, gc, engine, sosVersion }) {
    if (fileVersion) yield* [fileVersion, commit ? `${fileVersion} @Commit: ${commit}` : fileVersion];
    if (gc) yield gc.server ? `Server mode with ${gc.heapCount} gc heaps` : 'Workstation mode';
    if (gc?.server && gc.dynamicAdaptationMode !== null) yield `DATAS ${gc.dynamicAdaptationMode}`;
    yield `SOS Version: ${sosVersion} (sos-analyzer, ${engine} engine)`;
    if (version) yield `Runtime: .NET ${version}`;
  },
});
