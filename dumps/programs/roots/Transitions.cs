using System.Collections;
using System.Reflection;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Loader;
using static Roots.Stacks;
using static Roots.Tracker;

namespace Roots;

public struct Triple
{
    public object First;
    public long Number;
    public object Last;
}

/// <summary>Runs in a copy of this assembly whose context parks when the JIT asks it for System.Collections.NonGeneric.</summary>
public class Uncompiled
{
    [MethodImpl(Optimized)]
    public static void Call(Func<int, object> make)
    {
        var numbers = new int[4];
        new Uncompiled().Take(
            make(0),
            1.5,
            new KeyValuePair<double, object>(2.5, make(1)),
            ref numbers[1],
            new Triple { First = make, Last = numbers },
            numbers.AsSpan(2),
            4,
            make(2));
    }

    /// <summary>The span finds one register left where it needs two, so it goes on the stack; the next integer takes that register.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    Triple Take(object first, double real, KeyValuePair<double, object> mixed, ref int interior, Triple large,
        Span<int> span, long another, object last) => new() { First = new Queue() };
}

/// <summary>Threads that park between a call and its method, where only the runtime's frame holds the arguments.</summary>
static class Transitions
{
    public static void Build()
    {
        Start("prestub", () => Collectibles.CopyOf(typeof(Uncompiled), new ParkingContext())
            .GetMethod(nameof(Uncompiled.Call))
            .CreateDelegate<Action<Func<int, object>>>()(MakeArgument));
        Start("dispatch", Dispatch);
        // The core library's precompiled code makes this call, so a map in its image describes the arguments.
        Start("precompiledDispatch", () => Array.BinarySearch(new object[] { new() }, new object(), (IComparer)(object)new Undecided()));
    }

    static object MakeArgument(int index) => index switch
    {
        0 => Alive("registerArgument", new ByRegisterArgument()),
        1 => Alive("structArgument", new ByStructArgument()),
        _ => Alive("stackArgument", new ByStackArgument()),
    };

    [MethodImpl(Optimized)]
    static void Dispatch()
    {
        ((IComparer)MakeUndecided()).Compare(null, Alive("dispatchArgument", new ByDispatchArgument()));
        Park();
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    static object MakeUndecided() => new Undecided();

    class ParkingContext : AssemblyLoadContext
    {
        protected override Assembly Load(AssemblyName name)
        {
            if (name.Name == "System.Collections.NonGeneric") Park();
            return null;
        }
    }

    class Undecided : IDynamicInterfaceCastable
    {
        public bool IsInterfaceImplemented(RuntimeTypeHandle interfaceType, bool throwIfNotImplemented) => true;

        public RuntimeTypeHandle GetInterfaceImplementation(RuntimeTypeHandle interfaceType)
        {
            Park();
            return default;
        }
    }
}
