using System.Runtime.CompilerServices;
using static Roots.Tracker;

namespace Roots;

static unsafe class Stacks
{
    public const MethodImplOptions Optimized = MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining;
    public const MethodImplOptions Plain = MethodImplOptions.NoOptimization | MethodImplOptions.NoInlining;

    static volatile bool isStopped;

    public static void Build()
    {
        Start("stackSlot", InStackSlot);
        Start("register", InRegister);
        Start("interiorPointer", Interior);
        Start("pinnedLocal", Pinned);
        Start("deadLocal", AfterLastUse);
        Start("runningLoop", Loop);
    }

    [MethodImpl(Plain)]
    static void InStackSlot()
    {
        object held = Alive("stackSlot", new ByStackSlot());
        Park();
    }

    [MethodImpl(Optimized)]
    static void InRegister()
    {
        object held = Alive("register", new ByRegister());
        Park();
        GC.KeepAlive(held);
    }

    [MethodImpl(Optimized)]
    static ref long Inside() => ref Alive("interiorPointer", new ByInteriorPointer[10])[7].Value;

    [MethodImpl(Optimized)]
    static void Interior()
    {
        ref long element = ref Inside();
        Park();
        element++;
    }

    [MethodImpl(Optimized)]
    static void Pinned()
    {
        fixed (ByPinnedLocal* element = &Alive("pinnedLocal", new ByPinnedLocal[10])[3])
        {
            Park();
            element->Value++;
        }
    }

    /// <summary>The reference is still in its register when the thread parks, but the code has no more use for it.</summary>
    [MethodImpl(Optimized)]
    static void AfterLastUse()
    {
        object held = Dead("deadLocal", new DeadLocal());
        Thread.Yield();
        GC.KeepAlive(held);
        Park();
        isStopped = true;
    }

    [MethodImpl(Optimized)]
    static void Loop()
    {
        var held = Alive("runningLoop", new ByRunningLoop());
        Arrive();
        Spin(held);
    }

    /// <summary>Makes no call, so it can be stopped at any instruction, and keeps its argument in a scratch register.</summary>
    [MethodImpl(Optimized)]
    static void Spin(ByRunningLoop held)
    {
        while (!isStopped) held.Turns++;
    }
}
