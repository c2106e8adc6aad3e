using System.Reflection.Emit;
using System.Runtime.InteropServices;

/// <summary>Parks threads below the methods that the runtime writes for itself.</summary>
static class Stubs
{
    public class Base { }

    struct Wide { public long A, B, C, D, E; }
    struct Shared<T> { public static void Take(T a, long b, long c, long d, long e, long f, long g, Wide h) => Parking.Park(); }
    delegate void Spread(string a, long b, long c, long d, long e, long f, long g, Wide h);
    delegate int Comparer(nint a, nint b);
    delegate void Sorter(int[] items, nint count, nint size, Comparer compare);

    /// <summary>Returns an exception that was thrown through a stub.</summary>
    public static Exception Run()
    {
        Action<string> handlers = _ => Parking.Park();
        handlers += _ => { };
        Parking.Start("multicast", () => handlers("event"));
        Parking.Start("instantiating", () => new Spread(Shared<string>.Take)("", 1, 2, 3, 4, 5, 6, default));

        var sort = Marshal.GetDelegateForFunctionPointer<Sorter>(NativeLibrary.GetExport(NativeLibrary.Load("libc.so.6"), "qsort"));
        Parking.Start("marshalling", () => sort([2, 1], 2, 4, (_, _) => { Parking.Park(); return 0; }));

        var method = new DynamicMethod("Jump", null, [], typeof(Stubs));
        Parking.EmitPark(method.GetILGenerator());
        Parking.Start("dynamic", method.CreateDelegate<Action>());

        Action<long> failing = _ => throw new FormatException("from a handler");
        failing += _ => { };
        try { failing(0); }
        catch (FormatException thrown) { return thrown; }
        return null;
    }
}
