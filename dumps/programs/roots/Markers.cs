using System.Runtime.InteropServices;

namespace Roots;

// Alive, each through one kind of root alone.
class ByStrongHandle { }
[StructLayout(LayoutKind.Sequential)] class ByPinnedHandle { } // .NET 6 pins only what has a layout.
class ByRefCountedHandle { }
class ByStatic { }
class ByGenericStatic { }
class ByStaticStruct { }
class ByTwoStatics { }
class ByCollectibleStatic { }
class ByCollectibleThreadStatic { }
class ByCollectibleMethod { }
class ByThreadStatic { }
class ByGenericThreadStatic { }
class ByFinalizerQueue { public object Child; ~ByFinalizerQueue() { } }
class ByQueuedObject { }
class ByStackSlot { }
class ByRegister { }
class ByRunningLoop { public long Turns; }
struct ByInteriorPointer { public long Value; }
struct ByPinnedLocal { public long Value; }
class ByRegisterArgument { }
class ByStructArgument { }
class ByStackArgument { }
class ByDispatchArgument { }
class ByExceptionInFlight : Exception { }
class ByCatchParent { }
class ByFinallyParent { }
class ByFilterParent { }
class ByCallerUnderFilter { }
class ByNestedCatchParent { }
class ByFaultingFrame { }

// Alive, each through one kind of edge alone.
class ByField { }
class ByBaseField { }
class ByStructField { }
class ByArray { }
class ByMatrix { }
class ByStructArray { }
class ByDependentHandle { }
class DependentLink { }
class ByDependentChain { }
class ByShortAndLongPath { }
class ByLongList { }

// Not alive.
class DeadShortWeak { }
class DeadLongWeak { }
class DeadDependentKey { }
class DeadDependentValue { }
class DeadReleasedWrapper { }
class DeadCollectibleStatic { }
class DeadLocal { }
class DeadUnwoundLocal { }
class DeadCycle { public DeadCycle Other; }

class Finalizable { ~Finalizable() { } }
class UnrootedFinalizable { ~UnrootedFinalizable() { } }
