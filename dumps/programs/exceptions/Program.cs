using System.Diagnostics;
using System.Reflection;
using System.Reflection.Emit;
using System.Runtime.CompilerServices;
using System.Runtime.ExceptionServices;
using System.Runtime.InteropServices;

namespace Exceptions;

sealed class OrderException(string message, Exception inner = null) : Exception(message, inner);

/// <summary>Keeps exceptions of many shapes, and then ends in the way that its argument names.</summary>
static class Program
{
    const int GetThreadIdCall = 186;
    const MethodImplOptions Kept = MethodImplOptions.NoInlining | MethodImplOptions.NoOptimization;

    static readonly Dictionary<string, Exception> Samples = new();
    static readonly Facts Threads = new();

    static void Main(string[] args)
    {
        if (args[0] == "alive") Endings.Endure(() => Fixture.Report(new Facts()));

        Samples["inner"] = Catch(Wrap);
        Samples["aggregate"] = new AggregateException("several", Catch(Fail), new AggregateException("deeper", Catch(Wrap), new TimeoutException("late")));
        Samples["rethrown"] = Catch(Rethrow);
        Samples["async"] = Catch(() => OuterAsync().GetAwaiter().GetResult());
        Samples["remote"] = Catch(() => throw ExceptionDispatchInfo.SetRemoteStackTrace(new OrderException("remote"), "   at Far.Away()\n   at Far.Main()"));
        Samples["dynamic"] = Catch(RuntimeFeature.IsDynamicCodeSupported ? EmitCaller() : Fail);
        Samples["hardware"] = Catch(() => Dereference(null));
        Samples["unthrown"] = new OrderException("two\nlines, größer");
        Samples["cycle"] = Cycle();

        using var parked = new ManualResetEventSlim();
        new Thread(() => Nest(parked)) { Name = "nested", IsBackground = true }.Start();
        parked.Wait();

        if (args is [_, "main"]) End(args[0]);
        var last = new Thread(() => End(args[0])) { Name = "last" };
        last.Start();
        last.Join();
    }

    [MethodImpl(Kept)]
    static void End(string how)
    {
        Threads["last"] = syscall(GetThreadIdCall);
        string reason = $"ledger {Environment.ProcessId} is corrupt";
        Fixture.Report(new Facts { ["threads"] = Threads, ["reason"] = reason, ["exceptions"] = DescribeSamples() });
        string decoy = "not the reason " + how;
        if (how == "unhandled") Wrap();
        if (how == "failfast") Environment.FailFast(reason);
        if (how == "failfast-exception") Environment.FailFast(reason, Samples["inner"]);
        if (how == "assert") Trace.Assert(false, reason);
        Endings.Run(how);
        GC.KeepAlive(decoy);
    }

    static Facts DescribeSamples()
    {
        var all = new Facts();
        foreach (var (name, exception) in Samples) all[name] = Describe(exception, name == "cycle" ? 1 : 9);
        return all;
    }

    static Facts Describe(Exception exception, int depth)
    {
        IEnumerable<Exception> inner = exception is AggregateException several ? several.InnerExceptions : [exception.InnerException];
        return new Facts
        {
            ["address"] = Fixture.AddressOf(exception),
            ["type"] = exception.GetType().FullName,
            ["message"] = Field("_message").GetValue(exception),
            ["hresult"] = (uint)exception.HResult,
            ["frames"] = new StackTrace(exception, true).GetFrames().Select(frame => new Facts
            {
                ["method"] = frame.GetMethod()?.Name,
                ["line"] = frame.GetFileLineNumber(),
            }).ToArray(),
            ["inner"] = inner.Where(child => child != null && depth > 0).Select(child => Describe(child, depth - 1)).ToArray(),
        };
    }

    static FieldInfo Field(string name) => typeof(Exception).GetField(name, BindingFlags.Instance | BindingFlags.NonPublic);

    static Exception Cycle()
    {
        var first = new OrderException("first");
        Field("_innerException").SetValue(first, new OrderException("second", first));
        return first;
    }

    [MethodImpl(Kept)]
    static Exception Catch(Action action)
    {
        try { action(); }
        catch (Exception exception) { return exception; }
        throw new InvalidOperationException("nothing was thrown");
    }

    [MethodImpl(Kept)]
    public static void Fail() => throw new FormatException("bad digit");

    [MethodImpl(Kept)]
    static void Parse()
    {
        try { Fail(); }
        catch (Exception cause) { throw new InvalidOperationException("cannot parse", cause); }
    }

    [MethodImpl(Kept)]
    static void Wrap()
    {
        try { Parse(); }
        catch (Exception cause) { throw new OrderException("order 42 failed", cause); }
    }

    [MethodImpl(Kept)]
    static void Rethrow() => ExceptionDispatchInfo.Capture(Catch(Fail)).Throw();

    [MethodImpl(Kept)]
    static int Dereference(int[] numbers)
    {
        int count = 1;
        count += numbers.Length;
        return count;
    }

    static async Task OuterAsync() => await InnerAsync();

    static async Task InnerAsync()
    {
        await Task.Yield();
        Fail();
    }

    static Action EmitCaller()
    {
        var method = new DynamicMethod("Emitted", null, null, typeof(Program));
        ILGenerator il = method.GetILGenerator();
        // Twice, so that the first is no tail call.
        il.Emit(OpCodes.Call, typeof(Program).GetMethod(nameof(Fail)));
        il.Emit(OpCodes.Call, typeof(Program).GetMethod(nameof(Fail)));
        il.Emit(OpCodes.Ret);
        return method.CreateDelegate<Action>();
    }

    [MethodImpl(Kept)]
    static void Nest(ManualResetEventSlim parked)
    {
        Threads["nested"] = syscall(GetThreadIdCall);
        try { throw new OrderException("outermost"); }
        catch (Exception outermost)
        {
            try { throw new TimeoutException("middle"); }
            catch (Exception middle)
            {
                try { throw new FormatException("newest"); }
                catch (Exception newest)
                {
                    (Samples["outermost"], Samples["middle"], Samples["newest"]) = (outermost, middle, newest);
                    parked.Set();
                    Thread.Sleep(Timeout.Infinite);
                }
            }
        }
    }

    [DllImport("libc")]
    static extern long syscall(long number);
}
