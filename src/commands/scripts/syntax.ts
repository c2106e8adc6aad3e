/** What `help` says of the parts of a line that are no command. The command line carries them out. */
export interface SyntaxTopic {
  readonly names: readonly string[];
  readonly summary: string;
  readonly usage: string;
  readonly details: readonly string[];
}

export const SYNTAX_TOPICS: readonly SyntaxTopic[] = [
  {
    names: ['.foreach'],
    summary: 'Run commands for each word that other commands print',
    usage: '.foreach [/pS N] [/ps N] (name { commands }) { commands }',
    details: [
      '${name} stands for the word. /pS skips N words at first, and /ps N words after each one; N is hex, as in WinDbg.',
      'With /s, (name "words") gives the words themselves, and with /f, (name "file") a file of them.',
      'Example: .foreach (obj { dumpheap -type Order -short }) { dumpobj ${obj} }',
    ],
  },
  {
    names: ['*', 'thread apply all', '~*e'],
    summary: 'Run a command on every thread',
    usage: '*<command>',
    details: [
      'A command about .NET runs on the managed threads only. The current thread and frame stay as they were.',
      'In JSON and CSV, threadOsId tells which thread a result is of.',
    ],
  },
  {
    names: ['<'],
    summary: 'Run the commands in a file',
    usage: '<file',
    details: ['The file may be UTF-8 or UTF-16. Blank lines and lines that start with # are skipped.'],
  },
  {
    names: [';'],
    summary: 'Run one command after another',
    usage: '<command>; <command>',
    details: ['The second runs even if the first fails.'],
  },
  {
    names: ['|'],
    summary: "At the prompt, send a command's output to a shell command",
    usage: '<command> | <shell command>',
    details: ['The rest of the line goes to the shell.'],
  },
  {
    names: ['sos'],
    summary: 'May stand before any command, as in GDB and LLDB',
    usage: 'sos <command>',
    details: [],
  },
  {
    names: ['exit', 'quit', 'q'],
    summary: 'End the script or leave the prompt',
    usage: 'exit',
    details: ['At the prompt, Ctrl-D does the same.'],
  },
];
