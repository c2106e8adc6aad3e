using System.Globalization;
using System.Runtime.CompilerServices;
using static Stacks.Parking;

namespace Stacks;

enum Priority { Low, High = 5 }

record struct Point(int X, int Y);

record struct Box(long Width, long Height, string Label);

/// <summary>Methods that report their own arguments and locals.</summary>
static class Values
{
    public static readonly Facts Reported = new();
    static volatile bool keepSpinning = true;
    static double sink;

    public static void StartAll()
    {
        int counter = 41;
        Start("values", () => new Shelf<string>().Hold("item", 9_000_000_000L, [1, 2], ref counter));
        Start("optimised", () => Optimised(77, "kept", 1001, new Point(5, 6), ref counter));
    }

    /// <summary>A value as .NET prints it, and the address of an object.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public static void Report(string method, params (string Name, object Value)[] variables)
    {
        var facts = new Facts();
        foreach (var (name, value) in variables)
        {
            var fact = new Facts { ["type"] = value?.GetType().ToString() };
            if (value is ValueType or string) fact["value"] = Convert.ToString(value, CultureInfo.InvariantCulture);
            if (value is not ValueType) fact["address"] = Fixture.AddressOf(value);
            facts[name] = fact;
        }
        Reported[method] = facts;
    }

    public static void Primitives(bool flag, char letter, sbyte tiny, ulong huge, float ratio, double precise, Priority priority, string text, object nothing)
    {
        int negative = tiny * 1000;
        decimal price = 19.99m + tiny;
        Report(nameof(Primitives), (nameof(flag), flag), (nameof(letter), letter), (nameof(tiny), tiny), (nameof(huge), huge), (nameof(ratio), ratio),
            (nameof(precise), precise), (nameof(priority), priority), (nameof(text), text), (nameof(nothing), nothing), (nameof(negative), negative), (nameof(price), price));
        Structs(new Point(3, -4), new Box(640, 480, "screen"), 12);
        Keep(negative, price);
    }

    static void Structs(Point point, Box box, int? maybe)
    {
        var pair = new KeyValuePair<int, string>(point.X, box.Label);
        Report(nameof(Structs), (nameof(point), point), (nameof(box), box), (nameof(maybe), maybe), (nameof(pair), pair));
        Park();
        Keep(pair, pair);
    }

    /// <summary>`dropped` is dead during the wait. The others live in registers that callees save.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    static void Optimised(int kept, string label, int dropped, Point point, ref int counter)
    {
        Report(nameof(Optimised), (nameof(kept), kept), (nameof(label), label), (nameof(dropped), dropped), (nameof(point), point), (nameof(counter), counter));
        Park();
        Keep(kept, label);
        Keep(point, counter);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static void Spin(int seed, double step, string label)
    {
        Report(nameof(Spin), (nameof(seed), seed), (nameof(step), step), (nameof(label), label));
        Arrive();
        SpinInLeaf(seed, step, label);
        Keep(seed, label);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    static void SpinInLeaf(int seed, double step, string label)
    {
        while (keepSpinning) sink = sink * step + seed + label.Length;
        Keep(seed, step);
        Keep(label, label);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    public static void Keep<A, B>(A first, B second) { }
}

sealed class Shelf<T>
{
    public void Hold<U>(T item, U amount, List<U> list, ref int counter)
    {
        U copy = amount;
        Values.Report(nameof(Hold), ("this", this), (nameof(item), item), (nameof(amount), amount), (nameof(list), list), (nameof(counter), counter), (nameof(copy), copy));
        Values.Primitives(true, 'é', -7, ulong.MaxValue, 0.25f, -1234.5, Priority.High, "hello", null);
        Values.Keep(copy, copy);
    }
}
