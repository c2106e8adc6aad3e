// Structs that stand for a number or a row of values, and one type in several load contexts.
using System.Collections.Immutable;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Loader;
using static Values.Program;

namespace Values;

[InlineArray(5)] struct Five<T> { T first; }
/// <summary>Three bytes, so that its size differs from that of its box.</summary>
record struct Rgb(byte R, byte G, byte B);
record struct Tagged(int Tag, object Held);
unsafe struct Packet { public fixed short Samples[5]; public fixed byte Flags[3]; }

/// <summary>Loaded again in each context.</summary>
public sealed class Tenant
{
    static string owner;
    public static object Make(string name) { owner = name; return new Tenant(); }
    [MethodImpl(MethodImplOptions.NoInlining)]
    public static void Stay(Action park) { park(); GC.KeepAlive(park); }
}

static unsafe class Layouts
{
    static Five<int> Numbers;
    static Five<Rgb> Colors;
    static Five<Five<Tagged>> Nested;
    static object Boxed;
    static Packet Packet;
    static readonly Int128 Negative = Int128.MinValue + 1;
    static readonly UInt128 Largest = UInt128.MaxValue;
    static readonly Half[] Halves = [(Half)0.1, (Half)(-1.5), Half.MaxValue, Half.NaN, (Half)0.333, (Half)2049, Half.NegativeZero];
    static readonly BigInteger[] Bigs = [0, -7, BigInteger.Pow(10, 30), -BigInteger.Pow(3, 100), int.MinValue];
    static readonly Memory<Rgb> Slice = new Rgb[] { new(1, 2, 3), new(4, 5, 6), new(7, 8, 9) }.AsMemory(1);
    static readonly ReadOnlyMemory<char> Word = "the middle word".AsMemory(4, 6);
    static readonly ImmutableArray<string> Names = ["a", null, "c"];
    static readonly ImmutableArray<string> Unset;
    static readonly delegate*<int, long>[] Functions = [null];
    static readonly List<object> Tenants = [];
    static readonly SemaphoreSlim Arrived = new(0);
    static Facts spans;

    public static void Run()
    {
        for (int i = 0; i < 5; i++)
        {
            Numbers[i] = 10 + i;
            Colors[i] = new((byte)i, (byte)(20 + i), 30);
            Packet.Samples[i] = (short)(-i);
        }
        Packet.Flags[2] = 9;
        Nested[3][2] = new(32, new Link());
        Boxed = Nested;
        Nested = default;
        var contexts = new[] { "first", "twin", "twin", null }.Select(Load).ToArray();
        var (spanThread, tenantThread) = (Start(WithSpans), Start(() => Call(Tenants[0].GetType(), "Stay", (Action)Park)));
        LeakThroughArray();
        GC.Collect();
        Fixture.Report(new Facts
        {
            ["expressions"] = new Facts()
                .With(Numbers[4]).With(Colors[3].G).With(Packet.Samples[4]).With(Packet.Flags[2]).With(Negative).With(Largest)
                .With(Slice.Length).With(Word).With(Names[2]).With(Names.Length)
                .With(Negative < 0).With(Largest > 1).With(Bigs[2] > 1000).With(Bigs[1] == -7),
            ["collections"] = new Facts
            {
                ["Numbers"] = Texts(((Span<int>)Numbers).ToArray()),
                ["Packet.Samples"] = Texts(Enumerable.Range(0, 5).Select(i => Packet.Samples[i])),
                ["Slice"] = Slice.ToArray().Select(color => color.ToString()["Rgb ".Length..]).ToArray(),
                ["Names"] = Texts(Names),
                ["Halves"] = Texts(Halves),
                ["Bigs"] = Texts(Bigs),
            },
            ["spans"] = new Facts { ["thread"] = spanThread, ["values"] = spans },
            ["functions"] = Functions.GetType().ToString(),
            ["nested"] = Fixture.AddressOf(((Five<Five<Tagged>>)Boxed)[3][2].Held),
            ["tenantThread"] = tenantThread,
            ["tenants"] = contexts.Select((context, index) => new Facts
            {
                ["owner"] = $"owner {index}",
                ["id"] = context.ToString().Split('#')[^1],
                ["context"] = Fixture.AddressOf(context),
                ["instance"] = Fixture.AddressOf(Tenants[index]),
                ["methodTable"] = Fixture.MethodTableOf(Tenants[index].GetType()),
            }).ToArray(),
        });
        Fixture.WaitForDump();
    }

    static AssemblyLoadContext Load(string name, int index)
    {
        var context = new AssemblyLoadContext(name);
        Tenants.Add(Call(TenantIn(context), "Make", $"owner {index}"));
        return context;
    }

    /// <summary>Only an empty array of its type keeps the context from unloading.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    static void LeakThroughArray()
    {
        var context = new AssemblyLoadContext("leaked", isCollectible: true);
        Tenants.Add(Array.CreateInstance(TenantIn(context), 0));
        context.Unload();
    }

    static Type TenantIn(AssemblyLoadContext context) =>
        context.LoadFromAssemblyPath(typeof(Tenant).Assembly.Location).GetType(typeof(Tenant).FullName);

    static object Call(Type type, string method, object argument) => type.GetMethod(method).Invoke(null, [argument]);

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.NoOptimization)]
    static void WithSpans()
    {
        Span<long> onStack = stackalloc long[] { 1, -2, 3 };
        Span<Rgb> colors = Colors[1..];
        ReadOnlySpan<string> names = Names.AsSpan();
        ReadOnlySpan<char> text = "a span of text".AsSpan(2, 4);
        Span<byte> empty = default;
        spans = new Facts { ["text"] = text.ToString() }
            .With(onStack[1]).With(onStack.Length).With(colors[2].G).With(names[2]).With(text[1]).With(empty.Length);
        Park();
        GC.KeepAlive(onStack.Length + colors.Length + names.Length + text.Length + empty.Length);
    }

    /// <summary>Gives the thread's id once it has parked.</summary>
    static int Start(Action work)
    {
        int osId = 0;
        new Thread(() =>
        {
            osId = int.Parse(Path.GetFileName(new FileInfo("/proc/thread-self").LinkTarget));
            work();
        }) { IsBackground = true }.Start();
        Arrived.Wait();
        return osId;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    static void Park()
    {
        Arrived.Release();
        Thread.Sleep(Timeout.Infinite);
    }
}
