using System.Reflection.Emit;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using static Stacks.Parking;

namespace Stacks;

static unsafe class Places
{
    public const int RecursionDepth = 100;
    static volatile bool keepSpinning = true;
    static long sink;

    delegate int Comparer(nint left, nint right);

    public static void StartAll()
    {
        Start("sleeper", Sleep);
        Start("sleeper-2", Sleep);
        Start("pinvoke", CallNative);
        Start("callback", () => Sort((nint)(delegate* unmanaged<nint, nint, int>)&Compare));
        Start("delegate-callback", SortWithDelegate);
        Start("dynamic", CallDynamicMethod);
        Start("reflection", () => typeof(Places).GetMethod(nameof(Sleep)).Invoke(null, null));
        Start("cctor", () => sink = Slow.Value);
        Start("cctor-waiter", () => { Arrive(); ReadSlowValue(); });
        Start("marshaler", CallThroughSlowMarshaler);
        Start("prestub", CallIntoSlowLibrary);
        Start("dispatch", () => ((IShape)new SlowCastable()).Draw(null));
        Start("stackalloc", () => AllocateOnStack(100_000));
        Start("osr", () => LoopUntilReplaced(200_000));
        Start("recursion", () => Ping(RecursionDepth));
    }

    public static void StartSpinners()
    {
        Start("spinner", () => Values.Spin(1234567, 2.5, "spun"));
        Start("calling-spinner", SpinThroughCalls);
    }

    public static void Sleep() => Park();

    static void CallNative()
    {
        Arrive();
        while (true) pause();
    }

    static void Sort(nint comparer)
    {
        int* items = stackalloc int[] { 2, 1 };
        qsort(items, 2, sizeof(int), comparer);
    }

    [UnmanagedCallersOnly]
    static int Compare(nint left, nint right) => Park() ? 0 : 1;

    static void SortWithDelegate()
    {
        Comparer comparer = (_, _) => Park() ? 0 : 1;
        Sort(Marshal.GetFunctionPointerForDelegate(comparer));
        GC.KeepAlive(comparer);
    }

    static void CallDynamicMethod()
    {
        var method = new DynamicMethod("Emitted", typeof(int), [typeof(int)], typeof(Places));
        ILGenerator il = method.GetILGenerator();
        il.Emit(OpCodes.Call, typeof(Places).GetMethod(nameof(Sleep)));
        il.Emit(OpCodes.Ldarg_0);
        il.Emit(OpCodes.Ret);
        method.CreateDelegate<Func<int, int>>()(7);
    }

    static void ReadSlowValue() => sink = Slow.Value;

    static void CallThroughSlowMarshaler() => puts("never printed");

    static void CallIntoSlowLibrary()
    {
        NativeLibrary.SetDllImportResolver(typeof(Places).Assembly, (name, _, _) => name == "slow" && Park() ? (IntPtr)0 : (IntPtr)0);
        Unbound("argument");
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    static void AllocateOnStack(int size)
    {
        byte* bytes = stackalloc byte[size];
        Park();
        sink = bytes[size - 1];
    }

    static void LoopUntilReplaced(int rounds)
    {
        for (int round = 0; round <= rounds; round++)
        {
            sink += round;
            if (round == rounds) Park();
        }
    }

    static int Ping(int left) => Pong(left - 1) + 1;

    static int Pong(int left) => left > 1 ? Ping(left - 1) + 1 : Park() ? 0 : 1;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    static void SpinThroughCalls()
    {
        Arrive();
        for (long round = 0; keepSpinning; round++) sink = Mix(round);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    static long Mix(long value) => value * value / (value | 3) % (value | 7);

    [DllImport("libc")]
    static extern int pause();

    [DllImport("slow")]
    static extern int Unbound(string text);

    [DllImport("libc")]
    static extern void qsort(void* items, nint count, nint size, nint comparer);

    [DllImport("libc")]
    static extern int puts([MarshalAs(UnmanagedType.CustomMarshaler, MarshalTypeRef = typeof(SlowMarshaler))] string text);
}

static class Slow
{
    public static readonly int Value;

    static Slow() => Value = Park() ? 1 : 0;
}

/// <summary>The runtime asks for it while it prepares the P/Invoke.</summary>
sealed class SlowMarshaler : ICustomMarshaler
{
    public static ICustomMarshaler GetInstance(string cookie) => Park() ? new SlowMarshaler() : null;

    public void CleanUpManagedData(object managed) { }

    public void CleanUpNativeData(nint native) { }

    public int GetNativeDataSize() => -1;

    public nint MarshalManagedToNative(object managed) => 0;

    public object MarshalNativeToManaged(nint native) => null;
}

interface IShape
{
    void Draw(object canvas);
}

/// <summary>The runtime asks it for the target in the middle of an interface call.</summary>
class SlowCastable : IDynamicInterfaceCastable
{
    public bool IsInterfaceImplemented(RuntimeTypeHandle type, bool throwIfNotImplemented) => true;

    public RuntimeTypeHandle GetInterfaceImplementation(RuntimeTypeHandle type) => Park() ? type : default;
}
