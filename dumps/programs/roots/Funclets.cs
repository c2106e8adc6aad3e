using System.Runtime.CompilerServices;
using static Roots.Stacks;
using static Roots.Tracker;

namespace Roots;

/// <summary>Threads that park in each kind of exception handler.</summary>
static class Funclets
{
    static Holder nothing;

    /// <param name="withThrownFilter">Adds a thread on which the DAC of .NET 10, and with it dotnet-dump, crashes.</param>
    public static void Build(bool withThrownFilter)
    {
        Start("catch", InCatch);
        Start("finally", () => Catching(InFinally));
        Start("filter", () => InFilter("filterParent", Fault));
        Start("nestedCatch", InNestedCatch);
        Start("plainCatch", InPlainCatch);
        Start("plainFinally", InFinallyWithoutException);
        if (withThrownFilter) Start("thrownFilter", () => InFilter("thrownFilterParent", CallThrower));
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

    /// <summary>A filter runs before anything is unwound, so the locals of the frames below it are alive too.</summary>
    [MethodImpl(Optimized)]
    static void InFilter(string name, Action fail)
    {
        object held = Alive(name, new ByFilterParent());
        try
        {
            fail();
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
            GC.KeepAlive(held);
        }
    }

    [MethodImpl(Optimized)]
    static void Catching(Action body)
    {
        try { body(); } catch (ByExceptionInFlight) { }
    }

    /// <summary>The thrower has no handler and so can never run again: its local is dead even before it is unwound.</summary>
    [MethodImpl(Plain)]
    static void CallThrower()
    {
        object held = Alive("callerUnderFilter", new ByCallerUnderFilter());
        ThrowHolding(() => Dead("throwerUnderFilter", new DeadUnwoundLocal()));
    }

    [MethodImpl(Plain)]
    static void InFinallyWithoutException()
    {
        object held = Alive("plainFinallyParent", new ByFinallyParent());
        try
        {
            Thread.Yield();
        }
        finally
        {
            Park();
        }
    }
}
