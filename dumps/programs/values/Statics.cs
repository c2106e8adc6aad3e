using System.Runtime.CompilerServices;

namespace Values;

static class Settings
{
    public const int Retries = -3;
    public const string Greeting = "hello";
    public const Status Initial = Status.Open;
    public static long Ticks = 1L << 60;
    public static Money Budget = new(12.50m, "EUR");
    public static string Mode { get; set; } = "fast";
    public static string Nothing;
    [ThreadStatic] public static string Current;
    [ThreadStatic] public static int Turn;

    public static class Inner { public static double Ratio = 0.75; }
}

static class Cache<T> { public static int Hits; public static T Last; }

/// <summary>Its state machine has a field of Pool&lt;T&gt;, so the runtime loads that instantiation too.</summary>
sealed class Pool<T>
{
    static int taken;
    public IEnumerable<int> Take() { yield return taken += GetHashCode() & 1; }
}

/// <summary>Loaded, but its static constructor never runs.</summary>
sealed class Untouched
{
    public static int Answer = 42;
    static Untouched() { }
}

static class NeverLoaded { public static string Name = "unseen"; }

static class Statics
{
    static Type loaded;

    [MethodImpl(MethodImplOptions.NoInlining)]
    public static void Fill()
    {
        (Settings.Current, Settings.Turn) = ("main", 1);
        (Cache<int>.Hits, Cache<int>.Last, Cache<string>.Hits, Cache<string>.Last) = (7, 70, 8, "eighty");
        new Pool<string>().Take().ToArray();
        loaded = typeof(Untouched);
    }

    public static Facts Describe() => new Facts()
        .With(Settings.Retries).With(Settings.Greeting).With(Settings.Initial).With(Settings.Ticks).With(Settings.Budget.Amount)
        .With(Settings.Mode).With(Settings.Nothing).With(Settings.Current).With(Settings.Turn).With(Settings.Inner.Ratio)
        .With(Cache<int>.Hits).With(Cache<int>.Last).With(Cache<string>.Hits).With(Cache<string>.Last);
}
