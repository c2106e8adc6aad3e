using System.Reflection;
using System.Reflection.Emit;
using System.Runtime.CompilerServices;
using System.Runtime.Loader;
using static Roots.Stacks;
using static Roots.Tracker;

namespace Roots;

class ByMethodContext { }
class ByTypeContext { }
class ByStructInstantiation { }
class ByReturnBuffer { }
class DeadTailCallArgument { }

public struct PlugValue { public long Number; }

/// <summary>Roots that the DAC's walk of a stack leaves out.</summary>
public static unsafe class Rarities
{
    static AssemblyLoadContext starting;

    public static void Build()
    {
        MethodInfo wait = typeof(Rarities).GetMethod(nameof(Wait));
        RunOver("methodContext", () => new ByMethodContext(), plug => wait.MakeGenericMethod(plug));
        RunOver("typeContext", () => new ByTypeContext(), plug => typeof(Waiter<>).MakeGenericType(plug).GetMethod(nameof(Wait)));
        RunOver("structInstantiation", () => new ByStructInstantiation(),
            plug => wait.MakeGenericMethod(plug.Assembly.GetType(typeof(PlugValue).FullName)));
        Start("returnBuffer", () => typeof(Rarities).GetMethod(nameof(Return)).Invoke(null, null));
        Start("tailCall", () =>
        {
            TailCall();
            Park();
        });
    }

    /// <summary>Parks in code of this assembly that is instantiated over a type of an unloaded context.</summary>
    static void RunOver(string name, Func<object> makeHeld, Func<Type, MethodInfo> instantiate)
    {
        Start(name, () => EntryPoint(name, makeHeld, instantiate)());
        starting.Unload();
        starting = null;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    static delegate*<void> EntryPoint(string name, Func<object> makeHeld, Func<Type, MethodInfo> instantiate)
    {
        starting = new AssemblyLoadContext(null, isCollectible: true);
        Type plug = Collectibles.CopyOf(typeof(Plug), starting);
        Activator.CreateInstance(plug, Alive(name, makeHeld()), null);
        return (delegate*<void>)instantiate(plug).MethodHandle.GetFunctionPointer();
    }

    [MethodImpl(Optimized)]
    public static void Wait<T>()
    {
        Park();
        GC.KeepAlive(new T[1]);
    }

    public static class Waiter<T>
    {
        [MethodImpl(Optimized)]
        public static void Wait()
        {
            Park();
            GC.KeepAlive(new T[1]);
        }
    }

    /// <summary>Hands on the buffer in which reflection awaits the result: on x64 it is a hidden first argument.</summary>
    [MethodImpl(Optimized)]
    public static Triple Return() => ((delegate*<Triple>)(delegate*<ref Triple, void>)&Fill)();

    [MethodImpl(Optimized)]
    static void Fill(ref Triple result)
    {
        result.Last = Alive("returnBuffer", new ByReturnBuffer());
        Park();
    }

    /// <summary>The callee needs more stack than its caller has, so the argument goes through the thread's buffer, and stays there.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    static void TailCall()
    {
        var method = new DynamicMethod("Jump", null, new[] { typeof(object) }, typeof(Rarities));
        ILGenerator il = method.GetILGenerator();
        il.Emit(OpCodes.Ldloc, il.DeclareLocal(typeof(Triple)));
        il.Emit(OpCodes.Ldarg_0);
        il.Emit(OpCodes.Tailcall);
        il.Emit(OpCodes.Call, typeof(Rarities).GetMethod(nameof(Take)));
        il.Emit(OpCodes.Ret);
        method.CreateDelegate<Action<object>>()(Dead("tailCallArgument", new DeadTailCallArgument()));
    }

    [MethodImpl(Optimized)]
    public static void Take(Triple large, object argument) { }
}
