using System.Runtime.CompilerServices;
using static Roots.Stacks;
using static Roots.Tracker;

namespace Roots;

/// <summary>Threads that park in each kind of exception handler.</summary>
static class Funclets
{
    static Holder nothing;

    public static void Build()
    {
        Start("catch", InCatch);
        Start("finally", () => Catching(InFinally));
        Start("filter", InFilter);
        Start("nestedCatch", InNestedCatch);
        Start("fault", () => Filtering(Fault));
        Start("plainCatch", InPlainCatch);
    }

    [MethodImpl(Plain)]
    static void ThrowHolding(Func<object> make)
    {
        object held = make();
        throw new InvalidOperationException();
    }

    [MethodImpl(Optimized)]
    static void InCatch()
    {
        object held = Alive("catchParent", new ByCatchParent());
        try
        {
            ThrowHolding(() => Dead("unwoundLocal", new DeadUnwoundLocal()));
        }
        catch (InvalidOperationException)
        {
            Park();
        }
        GC.KeepAlive(held);
    }

    [MethodImpl(Optimized)]
    static void ThrowInFlight() => throw Alive("exceptionInFlight", new ByExceptionInFlight());

    [MethodImpl(Optimized)]
    static void InFinally()
    {
        object held = Alive("finallyParent", new ByFinallyParent());
        try
        {
            ThrowInFlight();
        }
        finally
        {
            Park();
            GC.KeepAlive(held);
        }
    }

    /// <summary>A filter runs before anything is unwound, so the thrower's locals are alive too.</summary>
    [MethodImpl(Optimized)]
    static void InFilter()
    {
        object held = Alive("filterParent", new ByFilterParent());
        try
        {
            ThrowHolding(() => Alive("throwerUnderFilter", new ByThrowerUnderFilter()));
        }
        catch when (Park())
        {
            GC.KeepAlive(held);
        }
    }

    [MethodImpl(Optimized)]
    static void InNestedCatch()
    {
        object held = Alive("nestedCatchParent", new ByNestedCatchParent());
        try
        {
            try
            {
                ThrowHolding(() => Dead("firstUnwoundLocal", new DeadUnwoundLocal()));
            }
            catch (InvalidOperationException)
            {
                ThrowHolding(() => Dead("secondUnwoundLocal", new DeadUnwoundLocal()));
            }
        }
        catch (InvalidOperationException)
        {
            Park();
        }
        GC.KeepAlive(held);
    }

    /// <summary>The handler and its parent share untracked slots, which must be reported once.</summary>
    [MethodImpl(Plain)]
    static void InPlainCatch()
    {
        object held = Alive("plainCatchParent", new ByCatchParent());
        try
        {
            ThrowHolding(() => null);
        }
        catch (InvalidOperationException)
        {
            Catching(() => Park());
        }
    }

    [MethodImpl(Plain)]
    static void Fault()
    {
        object held = Alive("faultingFrame", new ByFaultingFrame());
        try
        {
            nothing.Field = held;
        }
        finally
        {
            // A loop without a call makes the method interruptible, so that the fault is a place where it can report.
            for (int i = 0; i < 2; i++) { }
        }
    }

    [MethodImpl(Optimized)]
    static void Catching(Action body)
    {
        try { body(); } catch (ByExceptionInFlight) { }
    }

    [MethodImpl(Optimized)]
    static void Filtering(Action body)
    {
        try { body(); } catch when (Park()) { }
    }
}
