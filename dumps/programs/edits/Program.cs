// Runs code that is in no file: IL stubs, emitted and byte-loaded assemblies, hot reload's edits and a profiler's.
using System.Reflection;
using System.Reflection.Emit;
using System.Reflection.Metadata;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Loader;

public static class Parking
{
    internal static readonly Facts Threads = [];
    static readonly SemaphoreSlim Arrived = new(0);

    public static void Start(string name, Action body)
    {
        new Thread(() => body()) { Name = name, IsBackground = true }.Start();
        Arrived.Wait();
    }

    public static void Park([CallerLineNumber] int line = 0)
    {
        Threads[Thread.CurrentThread.Name] = new Facts { ["osId"] = gettid(), ["line"] = line };
        Arrived.Release();
        Thread.Sleep(Timeout.Infinite);
    }

    /// <summary>Writes a method that sets a local to 9 and parks.</summary>
    public static void EmitPark(ILGenerator il)
    {
        var local = il.DeclareLocal(typeof(int));
        il.Emit(OpCodes.Ldc_I4, 9);
        il.Emit(OpCodes.Stloc, local);
        il.Emit(OpCodes.Ldc_I4_0);
        il.Emit(OpCodes.Call, typeof(Parking).GetMethod(nameof(Park)));
        il.Emit(OpCodes.Ldloc, local);
        il.Emit(OpCodes.Call, typeof(Environment).GetMethod(nameof(Environment.Exit)));
        il.Emit(OpCodes.Ret);
    }

    [DllImport("libc")] static extern int gettid();
}

static class Program
{
    static object filled, blank;

    static void Main()
    {
        var thrown = Stubs.Run();
        Emit();
        LoadFromBytes();
        var once = EditOnce();
        EditTwice();
        var rewritten = Profiler.Run();
        byte[] work = once.GetMethod("Work").GetMethodBody().GetILAsByteArray();
        GC.Collect();
        Fixture.Report(new Facts
        {
            ["threads"] = Parking.Threads,
            ["thrown"] = Fixture.AddressOf(thrown),
            ["filled"] = Fixture.AddressOf(filled),
            ["blank"] = Fixture.AddressOf(blank),
            ["coupon"] = Fixture.AddressOf(once.GetField("Coupon").GetValue(filled)),
            ["latest"] = Fixture.AddressOf(once.GetField("Latest").GetValue(null)),
            ["ilSizes"] = new Facts { ["rewritten"] = rewritten, ["edited"] = work.Length },
        });
        Fixture.WaitForDump();
    }

    static void Emit()
    {
        var assembly = AssemblyBuilder.DefineDynamicAssembly(new AssemblyName("Emitted"), AssemblyBuilderAccess.Run);
        var type = assembly.DefineDynamicModule("Emitted").DefineType("Emitted.Row");
        Parking.EmitPark(type.DefineMethod("Wait", MethodAttributes.Public | MethodAttributes.Static).GetILGenerator());
        Parking.Start("emitted", type.CreateType().GetMethod("Wait").CreateDelegate<Action>());
    }

    /// <summary>The PDB's file has another extension, so that only the copy in memory can be found.</summary>
    static void LoadFromBytes()
    {
        byte[] image = File.ReadAllBytes("Loaded.dll"), pdb = File.ReadAllBytes("Loaded.symbols");
        ParkIn("bytes", CartOf(Assembly.Load(image, pdb)), "Work");
        ParkIn("stream", CartOf(new AssemblyLoadContext("stream").LoadFromStream(new MemoryStream(image), new MemoryStream(pdb))), "Work");
        ParkIn("wrong-pdb", CartOf(Assembly.Load(image, File.ReadAllBytes("Edits.pdb"))), "Work");
    }

    static Type EditOnce()
    {
        var cart = CartOf(Assembly.LoadFrom("Once.dll"));
        (filled, blank) = (Activator.CreateInstance(cart), Activator.CreateInstance(cart));
        ParkIn("before-only-edit", cart, "Work");
        Apply(cart, 1);
        cart.GetMethod("Fill").Invoke(filled, null);
        ParkIn("edited", cart, "Work");
        ParkIn("untouched", cart, "Untouched");
        return cart;
    }

    static void EditTwice()
    {
        var cart = CartOf(Assembly.LoadFrom("Twice.dll"));
        Apply(cart, 1);
        ParkIn("between-edits", cart, "Work");
        Apply(cart, 2);
        ParkIn("edited-twice", cart, "Work");
    }

    static Type CartOf(Assembly assembly) => assembly.GetType("Plugin.Cart");

    static void Apply(Type cart, int edit)
    {
        byte[] Read(string part) => File.ReadAllBytes($"{cart.Assembly.GetName().Name}.{edit}.{part}");
        MetadataUpdater.ApplyUpdate(cart.Assembly, Read("metadata"), Read("il"), []);
    }

    static void ParkIn(string thread, Type cart, string method) =>
        Parking.Start(thread, () => cart.GetMethod(method).CreateDelegate<Action<Action<int>>>()(Parking.Park));
}
