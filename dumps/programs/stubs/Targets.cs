using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Stubs;

interface IShape { int Sides(); }
class Square : IShape { public int Sides() => 4; }
class Triangle : IShape { public int Sides() => 3; }
class Pentagon : IDisposable, IShape { public void Dispose() { } public virtual int Sides() => 5; }
class Star : Pentagon { public override int Sides() => 10; }
struct Line : IShape { public int Sides() => 1; }
struct Cell<T> : IShape { public int Sides() => typeof(T).Name.Length; }

class Animal
{
    public virtual int Legs() => 0;
    public int Age() => 7;
    public override string ToString() => "animal";
}

class Dog : Animal { public override int Legs() => 4; }

struct Wide { public long A, B, C, D; }

delegate int Callback(int value);
delegate int NativeAbs(int value);

static class Targets
{
    const MethodImplOptions Final = MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization;

    public static int Cold() => 1;
    [MethodImpl(Final)] public static int Compiled() => 2;
    [MethodImpl(MethodImplOptions.NoInlining)] public static int Counted() => 3;
    [MethodImpl(Final)] public static int Generic<T>(int a, int b) => typeof(T).Name.Length + a + b;
    public static int Add(int a, int b) => a + b;
    public static int Measure(this string text) => text.Length;
    public static Wide Widen(this string text) => new() { A = text.Length };
    public static long Many(long a, long b, long c, long d, long e, long f, long g) => a + g;
    public static int CalledBack(int value) => value + 1;
    public static int NeverCalledBack(int value) => value + 2;
    [UnmanagedCallersOnly] public static int Exported(int value) => value + 3;

    [MethodImpl(Final)]
    public static nint PointerWithoutItsDelegate() => Marshal.GetFunctionPointerForDelegate(new Callback(NeverCalledBack));

    [MethodImpl(Final)] public static int CallSides(IShape shape) => shape.Sides();

    [DllImport("libc", EntryPoint = "getpid")] public static extern int Bound();
    [DllImport("libc", EntryPoint = "getppid")] public static extern int Unbound();
}
