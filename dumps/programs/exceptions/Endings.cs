#define DEBUG
using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Exceptions;

/// <summary>More ways to end, and ways to come close. A line that ends the process has the mode's name in a comment.</summary>
static class Endings
{
    const MethodImplOptions Kept = MethodImplOptions.NoInlining | MethodImplOptions.NoOptimization;
    const int BlockBytes = 1 << 20;
    const int SigAbrt = 6;
    const nint WildAddress = 0x7abc_0000;

    static readonly List<long[]> Hoard = new();

    [MethodImpl(Kept)]
    public static void Run(string how)
    {
        switch (how)
        {
            case "async-void": Notify(); Thread.Sleep(Timeout.Infinite); break;
            case "aggregate": Task.WaitAll(Task.Run(Program.Fail), Task.Run(() => Measure(null))); break;
            case "null": Measure(null); break;
            case "inlined": Book(-Environment.ProcessId); break;
            case "handler": AppDomain.CurrentDomain.UnhandledException += (_, _) => Fixture.WaitForDump(); Program.Fail(); break;
            case "finalizer": Abandon(); GC.Collect(); GC.WaitForPendingFinalizers(); break;
            case "initializer": GC.KeepAlive(Settings.Current); break;
            case "debug-assert": Check(); break;
            case "overflow": Descend(Environment.ProcessId % 7); break;
            case "oom": Fill(); break;
            case "oom-wrapped": Task.Run(Fill).Wait(); break;
            case "oom-survived": Survive(Fill); Hoard.Clear(); Program.Fail(); break;
            case "oom-too-long": Survive(Fill); Hoard.Clear(); GC.Collect(); Oversize(); break;
            case "segv": Survive(Program.Fail); Scribble(); break;
            case "wild": Wander(); break;
            case "abort": AbortInCatch(); break;
            case "killed": Survive(Program.Fail); kill(Environment.ProcessId, SigAbrt); Environment.Exit(0); break;
        }
    }

    /// <summary>Is dumped alive: deep in a recursion, in a catch block, and after running out of memory.</summary>
    [MethodImpl(Kept)]
    public static void Endure(Action report, int depth = 0)
    {
        if (depth < 1000) Endure(report, depth + 1);
        Survive(Fill);
        Hoard.Clear();
        Survive(() => Measure(null));
        try { throw new StackOverflowException(); }
        catch (StackOverflowException)
        {
            report();
            Fixture.WaitForDump();
            Environment.Exit(0);
        }
    }

    sealed class Brittle
    {
        ~Brittle() => Program.Fail();
    }

    static class Settings
    {
        public static readonly object Current;

        static Settings() => Current = Measure(null);
    }

    [MethodImpl(Kept)]
    static void Abandon() => _ = new Brittle();

    // Optimised code has the two below inside this one.
    [MethodImpl(MethodImplOptions.NoInlining)]
    static int Book(int amount) => Charge(amount) + 1;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    static int Charge(int amount) => Validate(amount) * 2;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    static int Validate(int amount)
    {
        if (amount < 0) throw new ArgumentException($"{amount} is negative", nameof(amount)); // inlined
        return amount;
    }

    static void Survive(Action action)
    {
        try { action(); }
        catch (Exception) { }
    }

    static async void Notify()
    {
        await Task.Yield();
        throw new OrderException($"nobody awaits {Environment.ProcessId}"); // async-void
    }

    [MethodImpl(Kept)]
    static int Measure(string text)
    {
        return text.Length; // null
    }

    [MethodImpl(Kept)]
    static void Check()
    {
        Debug.Assert(Hoard.Count > 0, "nothing is stored"); // debug-assert
    }

    // Each run enters the cycle at another depth, so the stack runs out at another of its methods.
    [MethodImpl(Kept)]
    static int Descend(int padding) => padding > 0 ? Descend(padding - 1) + 1 : Visit(0);

    [MethodImpl(Kept)]
    static int Visit(int depth) => new[] { depth }.Sum(next => Accept(next + 1)); // overflow

    [MethodImpl(Kept)]
    static int Accept(int depth) => Visit(depth) + 1;

    [MethodImpl(Kept)]
    static void Fill()
    {
        while (true) Hoard.Add(new long[BlockBytes / sizeof(long)]); // oom
    }

    [MethodImpl(Kept)]
    static void Oversize()
    {
        GC.KeepAlive(new byte[int.MaxValue]); // oom-too-long
    }

    [MethodImpl(Kept)]
    static void Scribble()
    {
        memset(WildAddress, 0, 1); // segv
    }

    [MethodImpl(Kept)]
    static int Wander()
    {
        return Unsafe.AddByteOffset(ref Unsafe.NullRef<int>(), WildAddress); // wild
    }

    [MethodImpl(Kept)]
    static void AbortInCatch()
    {
        try { Program.Fail(); }
        catch (FormatException)
        {
            abort(); // abort
        }
    }

    [DllImport("libc")]
    static extern nint memset(nint target, int value, nint count);

    [DllImport("libc")]
    static extern void abort();

    [DllImport("libc")]
    static extern int kill(int process, int signal);
}
