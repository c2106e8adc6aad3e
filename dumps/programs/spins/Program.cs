using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text.RegularExpressions;

namespace Spins;

/// <summary>Threads that spin, wait, idle or move on between two dumps. A line of input makes the last kind move.</summary>
static partial class Program
{
    const MethodImplOptions Apart = MethodImplOptions.NoInlining;
    const string InterpretedPattern = @"^(\w+\s?)*$";
    const string CompiledPattern = @"^(\w+,?)*$";
    const string GeneratedPattern = @"^(\w+;?)*$";
    const int Awaiters = 25;

    static readonly string Text = new string('a', 80) + "!";
    static readonly Regex InterpretedRegex = new(InterpretedPattern);
    static readonly Regex CompiledRegex = new(CompiledPattern, RegexOptions.Compiled);
    static readonly TaskCompletionSource Never = new();
    static readonly ManualResetEventSlim MayMove = new();
    static readonly SemaphoreSlim Arrived = new(0);
    static readonly Facts Threads = new();
    static volatile int turns;

    [GeneratedRegex(GeneratedPattern)]
    private static partial Regex GeneratedRegex();

    static void Main()
    {
        foreach (var regex in new[] { InterpretedRegex, CompiledRegex, GeneratedRegex() }) regex.IsMatch("a a,a;!");
        foreach (var work in new Action[] { Interpreted, Compiled, Generated, Loop, Poll, Stuck, Idle, Move })
        {
            new Thread(work.Invoke) { Name = work.Method.Name, IsBackground = true }.Start();
            Arrived.Wait();
        }
        for (int index = 0; index < Awaiters; index++) _ = Await();
        Fixture.Report(new Facts
        {
            ["threads"] = Threads,
            ["awaiters"] = Awaiters,
            ["patterns"] = new Facts
            {
                [nameof(Interpreted)] = InterpretedPattern,
                [nameof(Compiled)] = CompiledPattern,
                [nameof(Generated)] = GeneratedPattern,
            },
        });
        Fixture.WaitForDump();
        MayMove.Set();
        Fixture.WaitForDump();
    }

    static void Arrive([CallerMemberName] string method = "", [CallerLineNumber] int line = 0)
    {
        Threads[method] = new Facts { ["osId"] = gettid(), ["line"] = line };
        Arrived.Release();
    }

    [MethodImpl(Apart)]
    static void Interpreted() { Arrive(); turns += InterpretedRegex.IsMatch(Text) ? 1 : 0; }

    [MethodImpl(Apart)]
    static void Compiled() { Arrive(); turns += CompiledRegex.Match(Text).Length; }

    [MethodImpl(Apart)]
    static void Generated() { Arrive(); turns += GeneratedRegex().Replace(Text, "").Length; }

    [MethodImpl(Apart)]
    static void Loop() { Arrive(); while (true) { Up(); Down(); } }

    [MethodImpl(Apart)]
    static void Up() { for (int index = 0; index < 1000; index++) turns++; }

    [MethodImpl(Apart)]
    static void Down() { for (int index = 0; index < 1000; index++) turns--; }

    [MethodImpl(Apart)]
    static void Poll() { Arrive(); SpinWait.SpinUntil(() => false); turns++; }

    [MethodImpl(Apart)]
    static void Stuck() { Arrive(); Never.Task.Wait(); turns++; }

    [MethodImpl(Apart)]
    static void Idle() { Arrive(); turns += new BlockingCollection<int>().Take(); }

    [MethodImpl(Apart)]
    static void Move()
    {
        Arrive();
        MayMove.Wait();
        Never.Task.Wait();
        turns++;
    }

    static async Task Await() => await Never.Task;

    [DllImport("libc")]
    static extern int gettid();
}
