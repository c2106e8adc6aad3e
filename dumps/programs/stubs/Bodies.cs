using System.Reflection;
using System.Reflection.Emit;

namespace Stubs;

/// <summary>Methods for their IL.</summary>
static class Bodies
{
    static int total;

    public static int Signed(int count)
    {
        int sum = -100;
        do sum += count; while (--count > 0);
        return sum;
    }

    public static string Choose(int choice) => choice switch { 0 => "zero", 1 => "één", 2 => "two\n", _ => null };

    public static void Guarded(string text)
    {
        try { total = int.Parse(text); }
        catch (FormatException) { total = -1; }
        catch (Exception error) when (error.Message == text) { total = -2; }
        finally { total++; }
    }

    public static int Overloaded(int value) => value;
    public static int Overloaded(string value) => value.Length;

    /// <summary>Has all four kinds of clause, and each kind of token that an ILGenerator makes.</summary>
    public static DynamicMethod Emit(string name)
    {
        var method = new DynamicMethod(name, typeof(int), [typeof(int)], typeof(Bodies));
        var il = method.GetILGenerator();
        il.DeclareLocal(typeof(int));
        il.DeclareLocal(typeof(Dog));
        il.BeginExceptionBlock();
        il.BeginExceptionBlock();
        il.BeginExceptionBlock();
        il.Emit(OpCodes.Ldstr, "dynamic text");
        il.Emit(OpCodes.Call, typeof(Targets).GetMethod("Measure"));
        il.Emit(OpCodes.Stsfld, typeof(Bodies).GetField("total", BindingFlags.NonPublic | BindingFlags.Static));
        il.BeginFaultBlock();
        il.Emit(OpCodes.Newobj, typeof(Dog).GetConstructor([]));
        il.Emit(OpCodes.Castclass, typeof(Dog));
        il.Emit(OpCodes.Stloc_1);
        il.EndExceptionBlock();
        il.BeginCatchBlock(typeof(FormatException));
        il.Emit(OpCodes.Pop);
        il.BeginExceptFilterBlock();
        il.Emit(OpCodes.Pop);
        il.Emit(OpCodes.Ldc_I4_1);
        il.BeginCatchBlock(null);
        il.Emit(OpCodes.Pop);
        il.EndExceptionBlock();
        il.BeginFinallyBlock();
        il.Emit(OpCodes.Newobj, typeof(List<string>).GetConstructor([]));
        il.Emit(OpCodes.Callvirt, typeof(List<string>).GetMethod("Clear"));
        il.Emit(OpCodes.Ldsfld, typeof(Shared<string>).GetField("Value"));
        il.Emit(OpCodes.Pop);
        il.Emit(OpCodes.Ldftn, typeof(Targets).GetMethod("Compiled"));
        il.EmitCalli(OpCodes.Calli, CallingConventions.Standard, typeof(int), [], null);
        il.Emit(OpCodes.Pop);
        il.EndExceptionBlock();
        il.Emit(OpCodes.Ldc_I4_S, (sbyte)-100);
        il.Emit(OpCodes.Ret);
        return method;
    }

    public static DynamicMethod Calling(DynamicMethod callee)
    {
        var method = new DynamicMethod("Caller", typeof(int), [typeof(int)], typeof(Bodies));
        var il = method.GetILGenerator();
        il.Emit(OpCodes.Ldarg_0);
        il.Emit(OpCodes.Call, callee);
        il.Emit(OpCodes.Ret);
        return method;
    }

    /// <summary>try { leave } finally { } return 7, given as bytes.</summary>
    public static DynamicMethod FromBytes()
    {
        var method = new DynamicMethod("FromBytes", typeof(int), [typeof(int)], typeof(Bodies));
        var info = method.GetDynamicILInfo();
        info.SetCode([0xde, 0x01, 0xdc, 0x1d, 0x2a], 1);
        info.SetLocalSignature([0x07, 0x01, 0x0a]);
        info.SetExceptions([0x01, 16, 0, 0, 2, 0, 0, 0, 2, 2, 0, 1, 0, 0, 0, 0]);
        return method;
    }
}

static class Shared<T> { public static T Value; }

static class NeverLoaded { public static long Answer() => 1234567890123; }
