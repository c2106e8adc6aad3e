/** These read little besides the stacks and write no file, so a running process need not be copied for them. */
const BRIEF_COMMANDS = new Set([
  ...['clrstack', 'parallelstacks', 'dumpstackobjects', 'registers'],
  ...['where', 'up', 'down', 'frame', 'thread', 'show', 'mode'],
  ...['clrthreads', 'threadstate', 'printexception', 'dumpobj'],
  ...['threads', 'modules', 'clrmodules', 'eeversion', 'runtimes', 'setsymbolserver'],
]);

/** `name` is a command's first name. */
export function isBrief(name: string): boolean {
  return BRIEF_COMMANDS.has(name);
}
