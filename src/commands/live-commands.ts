/** What SOS, cordbg, MDbg, WinDbg and GDB offer for a process that can run. A real command of the same name wins. */
export const LIVE_COMMANDS: readonly string[] = [
  ...['bpmd', 'break', 'b', 'bp', 'bu', 'ba', 'bl', 'bc', 'tbreak', 'breakpoint', 'delete', 'watch', 'catch'],
  ...['stoponexception', 'soe', 'stoponcatch', 'sxe', 'findroots'],
  ...['step', 's', 'si', 'stepi', 'in', 'next', 'n', 'ni', 'nexti', 'so', 'ss', 'ns', 'out', 'finish', 'until', 'gu'],
  ...['go', 'g', 'continue', 'cont', 'c', 'run', 'attach', 'detach', 'kill', 'suspend', 'resume'],
  ...['funceval', 'call', 'newobj', 'newstr', 'set', 'setip'],
];
