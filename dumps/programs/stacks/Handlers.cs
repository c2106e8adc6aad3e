using System.Runtime.CompilerServices;
using static Stacks.Parking;

namespace Stacks;

static class Handlers
{
    static Exception outer, nested;

    public static void StartAll()
    {
        Start("in-catch", () => InCatch(11));
        Start("in-finally", () => Swallow(InFinally));
        Start("in-filter", InFilter);
        Start("fault-filter", FaultInFilter);
        Start("fault-catch", FaultInCatch);
        Start("nested-catch", InNestedCatch);
    }

    public static Facts Describe() => new() { ["thread"] = "nested-catch", ["current"] = Describe(nested), ["outer"] = Describe(outer) };

    static Facts Describe(Exception error)
    {
        Facts facts = Fixture.Identify(error);
        facts["message"] = error.Message;
        facts["hresult"] = error.HResult;
        facts["stackTrace"] = error.StackTrace;
        IEnumerable<Exception> inner = error is AggregateException all ? all.InnerExceptions : error.InnerException is { } one ? [one] : [];
        facts["inner"] = inner.Select(Describe).ToArray();
        return facts;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    static void Throw(Exception error) => throw error;

    static Exception Thrown(Exception error)
    {
        Swallow(() => Throw(error));
        return error;
    }

    static void Swallow(Action action)
    {
        try { action(); }
        catch (Exception) { }
    }

    static void InCatch(int attempt)
    {
        try { Throw(new InvalidOperationException("caught")); }
        catch (InvalidOperationException error)
        {
            Values.Report("InCatch", (nameof(attempt), attempt), (nameof(error), error));
            Park();
            GC.KeepAlive(error);
        }
    }

    static void InFinally()
    {
        try { Throw(new FormatException("unwinding")); }
        finally { Park(); }
    }

    static void InFilter()
    {
        try { Throw(new TimeoutException("filtered")); }
        catch (TimeoutException) when (Park()) { }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    static int Dereference(int[] items) => items.Length;

    static void FaultInFilter()
    {
        try { Dereference(null); }
        catch (NullReferenceException) when (Park()) { }
    }

    static void FaultInCatch()
    {
        try { Dereference(null); }
        catch (NullReferenceException) { Park(); }
    }

    static void InNestedCatch()
    {
        try { Throw(new ApplicationException("outer", Thrown(new IOException("disk", Thrown(new ArgumentException("root cause")))))); }
        catch (ApplicationException first)
        {
            outer = first;
            Exception second = Thrown(new NotSupportedException("second child", Thrown(new OverflowException("grandchild"))));
            try { Throw(new AggregateException("several", Thrown(new KeyNotFoundException("first child")), second)); }
            catch (AggregateException all)
            {
                nested = all;
                Park();
            }
        }
    }
}
