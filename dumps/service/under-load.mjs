// The healthy service under load, for scripts that dump it many times.
import { build } from '../lib/build.mjs';
import { dumpAndContinue, exercise, withProgram } from '../lib/capture.mjs';
import { specNamed } from '../lib/catalogue.mjs';

const TIMEOUT_SECONDS = 3600;

/**
 * Runs a fixture such as `service-load@8.0+server` until `use({ dump, facts, binaries })` has settled.
 * `dump(path)` takes a dump, after which the service runs on. The load comes from this process, and so flows only while
 * `use` awaits something.
 */
export function withServiceUnderLoad(name, use) {
  const fixture = specNamed(name);
  // A gen 0 of 4 MiB makes collections frequent, so that some dumps fall inside one.
  const spec = { ...fixture, timeoutSeconds: TIMEOUT_SECONDS, env: { ...fixture.env, DOTNET_GCgen0size: '400000' } };
  return withProgram(spec, build(spec), async (program) => {
    const facts = await exercise(spec, program);
    return use({ dump: (path) => dumpAndContinue(spec, program, path), facts, binaries: program.folder });
  });
}
