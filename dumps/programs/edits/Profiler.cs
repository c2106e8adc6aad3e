using System.Reflection;
using System.Runtime.InteropServices;

/// <summary>The methods that the profiler rewrites. Each gets a prefix that sets a local of the profiler's own.</summary>
static class Watched
{
    public static void Replaced() { int own = 5; Parking.Park(); Keep(ref own); }
    public static void ReplacedWithMap() { int own = 5; Parking.Park(); Keep(ref own); }
    public static void Rejitted() { int own = 5; Parking.Park(); Keep(ref own); }
    public static void RejittedWithMap() { int own = 5; Parking.Park(); Keep(ref own); }

    internal static void Keep(ref int local) { }
}

/// <summary>Does what monitoring agents do, through profiler.c. The slots are those of corprof.idl and cor.h.</summary>
static unsafe class Profiler
{
    const int GetModuleMetaData = 21, SetILFunctionBody = 24, SetILInstrumentedCodeMap = 29, RequestReJIT = 73;
    const int ControlSetBody = 4, ControlSetMap = 5;
    const int DefineTypeDef = 7, DefineMethod = 10, GetTokenFromSig = 23;
    const int ForWriting = 1, ProfilersLocal = 77;

    struct Call { public nint Slot; public fixed long Values[9]; public int Result; }

    static readonly nint Library = NativeLibrary.Load("./libprofiler.so");
    static readonly nint Info = *(nint*)NativeLibrary.GetExport(Library, "info");
    static readonly Module Own = typeof(Profiler).Module;
    static readonly nint ModuleId = (nint)Own.GetType().GetField("m_pData", BindingFlags.NonPublic | BindingFlags.Instance).GetValue(Own);

    public static Facts Run()
    {
        nint emit;
        int locals, type, probe;
        Invoke(GetModuleMetaData, Info, ModuleId, ForWriting, Copy(new Guid("ba3fee4c-ecb9-4e41-83b7-183fa41cd859").ToByteArray()), (nint)(&emit));
        // LOCAL_SIG, two locals, int32, int64.
        Invoke(GetTokenFromSig, emit, Copy<byte>([7, 2, 8, 10]), 4, (nint)(&locals));
        Invoke(DefineTypeDef, emit, Marshal.StringToHGlobalUni("Agent.Probe"), 1, typeof(Stubs.Base).MetadataToken, 0, (nint)(&type));
        var attributes = MethodAttributes.Public | MethodAttributes.Static;
        Invoke(DefineMethod, emit, type, Marshal.StringToHGlobalUni("Around"), (nint)attributes, Copy<byte>([0, 0, 1]), 3, 0, 0, (nint)(&probe));

        var bodies = new Facts();
        Parking.Start("before-rejit", Watched.Rejitted);
        foreach (var method in typeof(Watched).GetMethods(BindingFlags.Public | BindingFlags.Static))
        {
            bodies[method.Name] = Rewrite(method, locals);
            Parking.Start(method.Name, method.CreateDelegate<Action>());
        }

        byte[] il = typeof(Watched).GetMethod(nameof(Watched.Replaced)).GetMethodBody().GetILAsByteArray();
        Invoke(SetILFunctionBody, Info, ModuleId, probe, Copy(WithHeader(il, locals)));
        Parking.Start("added-by-profiler", ((MethodInfo)Own.ResolveMethod(probe)).CreateDelegate<Action>());
        return bodies;
    }

    /// <summary>Returns the size of the new IL.</summary>
    static int Rewrite(MethodInfo method, int locals)
    {
        // ldc.i4.s, conv.i8, stloc.1, and enough nops to move every offset into another statement.
        byte[] prefix = [0x1f, ProfilersLocal, 0x6a, 0x0b, .. new byte[20]];
        byte[] original = method.GetMethodBody().GetILAsByteArray();
        byte[] body = WithHeader([.. prefix, .. original], locals);
        nint map = Copy(Enumerable.Range(0, original.Length).SelectMany(offset => new[] { offset, offset + prefix.Length, 1 }).ToArray());
        bool hasMap = method.Name.EndsWith("WithMap");
        int token = method.MetadataToken;
        if (method.Name.StartsWith("Replaced"))
        {
            Invoke(SetILFunctionBody, Info, ModuleId, token, Copy(body));
            if (hasMap) Invoke(SetILInstrumentedCodeMap, Info, method.MethodHandle.Value, 1, original.Length, map);
        }
        else
        {
            var calls = (Call*)NativeLibrary.GetExport(Library, "at_rejit");
            calls[0] = CallOf(ControlSetBody, 0, body.Length, Copy(body));
            calls[1] = hasMap ? CallOf(ControlSetMap, 0, original.Length, map) : default;
            Invoke(RequestReJIT, Info, 1, Copy([ModuleId]), (nint)(&token));
        }
        return prefix.Length + original.Length;
    }

    /// <summary>A fat header that zeroes the locals and allows a stack of 8.</summary>
    static byte[] WithHeader(byte[] il, int locals) =>
        [0x13, 0x30, 8, 0, .. BitConverter.GetBytes(il.Length), .. BitConverter.GetBytes(locals), .. il];

    static nint Copy<T>(T[] items) where T : unmanaged
    {
        void* copy = NativeMemory.Alloc((nuint)items.Length, (nuint)sizeof(T));
        items.CopyTo(new Span<T>(copy, items.Length));
        return (nint)copy;
    }

    static Call CallOf(int slot, params nint[] values)
    {
        var call = new Call { Slot = slot };
        for (int i = 0; i < values.Length; i++) call.Values[i] = values[i];
        return call;
    }

    static void Invoke(int slot, params nint[] values)
    {
        var call = CallOf(slot, values);
        ((delegate* unmanaged<Call*, void>)NativeLibrary.GetExport(Library, "invoke_apart"))(&call);
        if (call.Result < 0) throw new InvalidOperationException($"The call of slot {slot} failed with {call.Result:x}.");
    }
}
