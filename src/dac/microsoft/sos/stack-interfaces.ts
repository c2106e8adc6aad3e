// The stack walk of the runtime's xclrdata.idl, and the parts of other interfaces that only it needs.
import { address, u32 } from '../com/layout.js';
import { comInterface, constant, integer, out, outObject, pointer } from '../com/signature.js';
import { IXCLRDataProcess } from './interfaces.js';

const NONE = constant(0);
const PRIVATE_REQUEST = constant(0xf0000000);
const EVERY_KIND_OF_FRAME = constant(0xf);
const AS_CURRENT_CONTEXT = constant(1);

const IXCLRDataModule = comInterface('88e32849-0a0a-4cb0-9022-7cd2e9e139e2', {
  RequestAddress: [36, PRIVATE_REQUEST, NONE, NONE, constant(address.size), out(address)],
});

const IXCLRDataMethodInstance = comInterface('ecd73800-22ca-4b0d-ab55-e9ba7e6318a5', {
  GetTokenAndScope: [5, out(u32), outObject(IXCLRDataModule)],
});

const IXCLRDataTypeDefinition = comInterface('4675666c-c275-45b8-9f6c-ab165d5c1e09', {
  GetTokenAndScope: [15, out(u32), outObject(IXCLRDataModule)],
});

const IXCLRDataTypeInstance = comInterface('4d078d91-9cb3-4b0d-97ac-28c8a5a82597', {
  GetDefinition: [18, outObject(IXCLRDataTypeDefinition)],
});

export const IXCLRDataValue = comInterface('96ec93c7-1000-4e93-8991-98d8766e6666', {
  GetFlags: [3, out(u32)],
  /** Gives how many bytes it filled. */
  GetBytes: [6, integer, out(u32), pointer],
  GetType: [8, outObject(IXCLRDataTypeInstance)],
  GetNumLocations: [28, out(u32)],
  /** Gives whether the location is a register, and otherwise its address. */
  GetLocationByIndex: [29, integer, out(u32), out(address)],
});

export const IXCLRDataFrame = comInterface('271498c2-4085-4766-bc3a-7f8ed188a173', {
  GetArgumentByIndex: [7, integer, outObject(IXCLRDataValue), NONE, NONE, NONE],
  GetLocalVariableByIndex: [9, integer, outObject(IXCLRDataValue), NONE, NONE, NONE],
  GetMethodInstance: [11, outObject(IXCLRDataMethodInstance)],
});

export const IXCLRDataStackWalk = comInterface(
  'e59d8d22-ada7-49a2-89b5-a415afcfc95f',
  {
    /** Takes the context's flags and size. Answers S_FALSE past the last frame, as does Next. */
    GetContext: [3, integer, integer, NONE, pointer],
    Next: [5],
    GetFrame: [8, outObject(IXCLRDataFrame)],
    /** 0 for a managed frame. */
    RequestFrameAddress: [9, PRIVATE_REQUEST, NONE, NONE, constant(address.size), out(address)],
    SetContext2: [10, AS_CURRENT_CONTEXT, integer, pointer],
  },
  'stack walk',
);

const IXCLRDataTask = comInterface('a5b0beea-ec62-4618-8012-a24ffc23934c', {
  CreateStackWalk: [11, EVERY_KIND_OF_FRAME, outObject(IXCLRDataStackWalk)],
});

export const TasksOfProcess = comInterface(IXCLRDataProcess.iid, {
  GetTaskByOSThreadID: [7, integer, outObject(IXCLRDataTask)],
});
