// Which modules does a program load, and in which order?
//   node modules-as-they-load.mjs app.dll [arguments]
import { launch } from 'sos-analyzer';

const program = await launch(process.argv.slice(2), { stopOn: ['module'], onWarning: console.error });

for await (const stop of program) {
  if (stop.reason === 'module') console.log(`loaded ${stop.module} from ${stop.modulePath}`);
  if (stop.reason === 'exit') process.exitCode = stop.exitStatus ?? 1;
}

await program.close();
