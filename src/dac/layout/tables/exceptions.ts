// The record of an exception in flight.
import { type ScopedTable, since } from '../layout.js';

/** .NET 8 calls the record an ExceptionTracker, and keeps it outside the stack. */
const net8Tracker = (previous: number, thrown: number, range: number, clause: number): ScopedTable['structs'] => ({
  ExceptionInfo: {
    PreviousNestedInfo: previous,
    ThrownObject: thrown,
    StackLowBound: range,
    StackHighBound: range + 8,
    ClauseForCatchHandlerStartPC: clause + 12,
    CallerOfActualHandlerFrame: clause + 48,
    ExceptionFlags: clause + 56,
    CSFEHClause: clause + 136,
    CSFEnclosingClause: clause + 168,
  },
});

const exceptionInfo = (funclet: number): ScopedTable['structs'] => ({
  ExceptionInfo: {
    ExceptionFlags: 64,
    StackLowBound: 128,
    StackHighBound: 136,
    CSFEHClause: funclet,
    CSFEnclosingClause: funclet + 8,
    CallerOfActualHandlerFrame: funclet + 16,
    ClauseForCatchHandlerStartPC: funclet + 36,
  },
});

export const EXCEPTION_TABLES: readonly ScopedTable[] = [
  { source: 'vm/exceptionhandling.h', versions: [8], platform: 'linux', structs: net8Tracker(8, 64, 24, 144) },
  { source: 'vm/exceptionhandling.h', versions: [8], platform: 'windows x64', structs: net8Tracker(24, 72, 40, 152) },
  {
    source: 'vm/exinfo.h',
    versions: [9],
    structs: exceptionInfo(1056),
    constants: { HasLegacyExceptionHandling: 1 },
  },
  { source: 'vm/exinfo.h', versions: [10], structs: exceptionInfo(536) },
  // Earlier versions keep a handle to the thrown object.
  { source: 'vm/exinfo.h', versions: since(11), constants: { ThrownObjectIsReference: 1 } },
];
