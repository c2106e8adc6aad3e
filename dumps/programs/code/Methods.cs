using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

static class Tiers
{
    [MethodImpl(MethodImplOptions.NoInlining)]
    public static int Hot(int value) => value % 3 == 0 ? value / 3 : value + 1;

    [MethodImpl(MethodImplOptions.NoInlining)]
    public static long LongLoop(int count)
    {
        long sum = 0;
        for (int i = 0; i < count; i++) sum += i ^ (sum >> 3);
        return sum;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int Optimized(int value) => value * 7;

    [MethodImpl(MethodImplOptions.NoOptimization | MethodImplOptions.NoInlining)]
    public static int Unoptimized(int value) => value * 9;

    /// <summary>The JIT cannot replace such a frame in mid-loop, so it skips tier 0.</summary>
    public static int NeverTier0(int count)
    {
        Span<int> values = stackalloc int[count];
        for (int i = 0; i < count; i++) values[i] = i;
        return values[0];
    }

    public static int Once(int value) => value - 1;

    public static int Never(int value) => value - 2;
}

unsafe class Overloads
{
    public Overloads() { }
    public Overloads(int seed) { }

    public int Add(int a) => a;
    public int Add(string a, ref long b) => a.Length;
    public int Add(int[,] a, byte* b, List<string>[] c, Inner d, delegate*<int, void> e) => 0;

    public class Inner
    {
        public void Run() { }
    }
}

interface IShape
{
    double Area();
    string Describe() => "a shape";
}

struct Square : IShape
{
    public double Side;
    public double Area() => Side * Side;
    public override string ToString() => "square";
}

class Box<T>
{
    public T Value;
    public virtual void Put(T value) => Value = value;
    public static U Convert<U>(T from, U[] to) => to[0];
}

static class Handlers
{
    [MethodImpl(MethodImplOptions.NoInlining)]
    public static int Guarded(string text)
    {
        try
        {
            try { return int.Parse(text); }
            catch (FormatException) { return -1; }
            catch (Exception error) when (error.Message.Length > 3) { return -2; }
            catch { return -3; }
        }
        finally { GC.KeepAlive(text.ToUpperInvariant()); }
    }

    public static IEnumerable<int> Faulting()
    {
        using var stream = new MemoryStream();
        yield return stream.ReadByte();
    }
}

static class Native
{
    [DllImport("libc", SetLastError = true)]
    public static extern nint strlen(string text);
}

static class Lines
{
    [MethodImpl(MethodImplOptions.NoInlining)]
    public static void Outer(List<string> places)
    {
        places.Add(Here()); Optimized(places);
        places.Clear();
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    static void Optimized(List<string> places)
    {
        if (places.Count > 5) places.Clear();
        places.Add(Here()); Library.Fail(places.Count);
        places.Clear();
    }

    static string Here([CallerFilePath] string file = "", [CallerLineNumber] int line = 0) => $"{file}:{line}";
}
