// The record of an exception in flight. Tests hold each value against the DAC.
import type { LayoutTable } from './layout.js';

export const NET8_LINUX_EXCEPTIONS: LayoutTable = {
  structs: { ExceptionInfo: { PreviousNestedInfo: 8, ThrownObject: 64 } },
};

export const NET8_WINDOWS_EXCEPTIONS: LayoutTable = {
  structs: { ExceptionInfo: { PreviousNestedInfo: 24, ThrownObject: 72 } },
};

/** Earlier versions keep a handle there. */
export const NET11_EXCEPTIONS: LayoutTable = { constants: { ThrownObjectIsReference: 1 } };
