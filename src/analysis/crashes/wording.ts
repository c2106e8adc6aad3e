// The parts of titles and of suggested commands that the crash findings share.
import type { ManagedThread } from '../../execution/threads.js';
import type { FrameEvidence } from '../findings.js';
import { plainMethodName } from '../method-names.js';

/** ` in Shop.Program.Main`, or nothing. */
export function inMethod(frame: FrameEvidence | null, preposition = 'in'): string {
  return frame ? ` ${preposition} ${plainMethodName(frame.method)}` : '';
}

/** The commands, each preceded by a `setthread` unless a dump opens on that thread. */
export function onThread({ clr, record, index }: ManagedThread, ...commands: string[]): string[] {
  const isCurrent = clr.dump.exception ? clr.dump.exception.osThreadId === record.osId : index === 0;
  return isCurrent ? commands : commands.map((command) => `setthread -t ${record.osId} !${command}`);
}
